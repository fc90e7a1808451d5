"""A simulated board's bytes through the stream engine, and what can be measured of the result."""

import time
from typing import NamedTuple

import numpy as np

from eegdsp import devices
from eegdsp.live import hum_rms
from eegdsp.simulation import LinkFaults, SyntheticEEG, capture
from eegdsp.streaming import Block, BoardEngine, Signals, joined

DEVICE = devices.get("cyton")
SECONDS = 60
HUM_DETUNING = -0.1  # Hz. Real mains is seldom at its nominal frequency.

_ALPHA_BAND = (7, 14)


class Run(NamedTuple):
    signal: Block
    stats: dict[str, int]
    size: int
    faults: int
    seconds_taken: float
    mains: float


def run(mains: float) -> Run:
    hertz = mains + HUM_DETUNING
    eeg = SyntheticEEG(DEVICE.channels, fs=DEVICE.fs, alpha=18, hum=40, mains=hertz, offset=30_000)
    link = LinkFaults(drop=1e-5)
    received = capture(DEVICE, SECONDS, signal=eeg, faults=link)
    engine = BoardEngine(DEVICE, DEVICE.default_chain(mains=mains))
    began = time.perf_counter()
    blocks = [*engine.feed(received), *engine.finish()]
    taken = time.perf_counter() - began
    return Run(joined(blocks), engine.stats(), len(received), link.count, taken, mains)


def measure(run: Run) -> dict[str, float]:
    """Levels are µV, on the channel where each is worst."""
    before, after = run.signal.raw, run.signal.data
    frequencies, density = power_spectrum(after[-1])
    in_band = (frequencies >= _ALPHA_BAND[0]) & (frequencies <= _ALPHA_BAND[1])
    return {
        "bytes": run.size,
        "link_faults": run.faults,
        **{name: run.stats[name] for name in ("packets", "lost", "skipped_bytes")},
        "offset_before": float(np.abs(before.mean(axis=1)).max()),
        "offset_after": float(np.abs(after.mean(axis=1)).max()),
        "hum_before": float(hum_rms(before, DEVICE.fs, run.mains).max()),
        "hum_after": float(hum_rms(after, DEVICE.fs, run.mains).max()),
        "alpha_peak": float(frequencies[in_band][density[in_band].argmax()]),
        "times_real_time": SECONDS / run.seconds_taken,
    }


def power_spectrum(signals: Signals) -> tuple[Signals, Signals]:
    from scipy.signal import welch

    return welch(signals, DEVICE.fs, nperseg=round(2 * DEVICE.fs))
