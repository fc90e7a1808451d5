"""Measuring mains hum, and notching it out."""

from typing import NamedTuple

import numpy as np

from eegdsp.analysis._signals import Floats


class Hum(NamedTuple):
    frequency: float = np.nan
    rms: float = np.nan
    db: float = np.nan


def _alias(hertz: float, fs: float) -> float:
    return abs(hertz - fs * round(hertz / fs))


def measure_hum(frequencies: Floats, psd: Floats, mains: float, fs: float) -> Hum:
    nominal = _alias(mains, fs)
    distance = np.abs(frequencies - nominal)
    line, floor = distance <= 1.25, np.median(psd[(distance > 2) & (distance <= 6)])
    above = np.maximum(psd[line] - floor, 0)
    if nominal < 2 or not floor > 0:
        return Hum()
    centre = float(np.average(frequencies[line], weights=above**2)) if above.any() else np.nan
    power = max(float(np.sum(psd[line] - floor)), 0) * frequencies[1]
    return Hum(centre, np.sqrt(power), 10 * np.log10(max(psd[line].max() / floor, 1)))


def hum_notches(mains: float, fs: float, top: float) -> Floats:
    """Notches for the hum and for those of its harmonics that lie below `top`."""
    from scipy.signal import butter

    lines = [_alias(mains, fs), *(n * mains for n in range(2, min(int(top / mains), 20) + 1))]
    notches = [
        butter(2, [line - 2, line + 2], "bandstop", fs=fs, output="sos")
        for line in lines
        if 2 < line < fs / 2 - 2
    ]
    return np.vstack([np.empty((0, 6)), *notches])
