"""Captures built by hand, and comparison of recordings."""

import struct

import numpy as np
import pytest

from support import assert_same_bits

CYTON_MICROVOLTS = 4.5e6 / 24 / (2**23 - 1)
# For tests of something else, whose files do not state their columns, unit or scale.
guessing = pytest.mark.filterwarnings(
    "ignore:.*(guessed from the values|taken as µV, but are whole|the scale of .* is not known)"
)
filling = pytest.mark.filterwarnings("ignore:.*only the time stamps show")


def p2_packets(counts, counters=None):
    """P2 packets for counts shaped (6, n)."""
    counters = range(counts.shape[1]) if counters is None else counters
    return [
        struct.pack(">4B6HB", 0xA5, 0x5A, 2, counter % 256, *frame, 0x0F)
        for counter, frame in zip(counters, counts.T.tolist(), strict=True)
    ]


def p2_microvolts(counts):
    return (counts - 512) * 0.5


def assert_same_recording(actual, expected):
    assert_same_bits(actual.data, expected.data)
    assert (actual.fs, actual.channel_names) == (expected.fs, expected.channel_names)
    assert (actual.events, actual.gaps) == (expected.events, expected.gaps)


def peak_frequency(signal, fs, low, high):
    from scipy.signal import welch

    frequencies, power = welch(signal, fs, nperseg=min(len(signal), int(4 * fs)))
    band = (frequencies >= low) & (frequencies <= high)
    return frequencies[band][power[band].argmax()]


def beats_per_minute(signal, fs):
    from scipy.signal import find_peaks

    signal = signal - np.median(signal)
    peaks, _ = find_peaks(signal, height=0.6 * np.percentile(signal, 99.7), distance=0.35 * fs)
    return 60 * fs / np.median(np.diff(peaks))


def rows(*columns, delimiter=","):
    return [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]


def sines(channels, samples, *, fs=250, offset=0):
    """20 µV at 10 Hz, to two decimals."""
    phases = np.arange(channels)[:, None] + 2 * np.pi * 10 * np.arange(samples) / fs
    return (offset + 20 * np.sin(phases)).round(2)


def gui_lines(counter, signals, fs, stamps=None):
    """A file of the OpenBCI GUI, version 5."""
    stamps = 1.7e9 + np.arange(len(counter)) / fs if stamps is None else stamps
    titles = ["Sample Index", *(f"EXG Channel {n}" for n in range(len(signals))), "Timestamp"]
    head = ["%OpenBCI Raw EEG Data", f"%Sample Rate = {fs} Hz", ", ".join(titles)]
    return head + rows(counter, *signals, stamps, delimiter=", ")
