"""Signals with known answers, for the tests of the analyses."""

import numpy as np

from eegdsp.recording import Recording
from eegdsp.simulation import SyntheticEEG


def eeg(seconds, channels=2, **options):
    """Background and alpha only, unless the options add more."""
    quiet = {"blinks": 0, "hum": 0, "offset": 0}
    return SyntheticEEG(channels, **{**quiet, **options}).recording(seconds)


def sine(hertz, seconds, fs=250, amplitude=1.0, phase=0.0):
    return amplitude * np.sin(2 * np.pi * hertz * np.arange(round(seconds * fs)) / fs + phase)


def with_gaps(recording, gaps):
    """The recording as a reader would give it, had these samples been lost."""
    data = recording.data.copy()
    for start, length in gaps:
        data[:, start : start + length] = data[:, start - 1 : start]
    return Recording(data, recording.fs, recording.channel_names, recording.events, gaps)


def ecg(beats, seconds, fs=250):
    """An R wave of 500 µV and a T wave of 150 µV for each beat, given in seconds."""
    since = np.arange(round(seconds * fs))[:, np.newaxis] / fs - np.asarray(beats)
    return (
        500 * np.exp(-((since / 0.015) ** 2)) + 150 * np.exp(-(((since - 0.2) / 0.05) ** 2))
    ).sum(1)


def oddball(trials=100, *, height=8.0, fs=250, seed=0, **options):
    """A stimulus a second. Every fifth is a target, with a wave at 350 ms on the first channel."""
    data = eeg(trials + 2, fs=fs, seed=seed, background=3, alpha=1, **options).data
    events = [(fs * (n + 1), "standard" if n % 5 else "target") for n in range(trials)]
    for at, _ in events[::5]:
        data[0, at : at + fs] += height * np.exp(-(((np.arange(fs) / fs - 0.35) / 0.05) ** 2))
    return Recording(data, fs, events=events)


def pieces(recording, count):
    return [Recording(part, recording.fs) for part in np.split(recording.data, count, axis=1)]


def eyes(real_data, subject):
    from eegdsp.io import read

    runs = {"open": "R01", "closed": "R02"}
    return {name: read(real_data / "eyes" / f"{subject}{run}.edf") for name, run in runs.items()}
