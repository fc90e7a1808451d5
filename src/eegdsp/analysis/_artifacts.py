"""Detectors for the stretches of one channel that are not EEG."""

from functools import cache

import numpy as np

from eegdsp import devices
from eegdsp.analysis._signals import (
    Floats,
    Mask,
    Span,
    covering,
    flat_samples,
    robust_sd,
    runs,
    zero_phase,
)

_BLOCK_SECONDS = 0.1  # Whole cycles of both 50 and 60 Hz, so a block's mean has no hum.
_SHIFT_MICROVOLTS = 100
_BLINK_MICROVOLTS = (60, 1000)
_MUSCLE_MICROVOLTS = 5
_MUSCLE_BAND = (25, 45)
_MUSCLE_FACTOR = 2.5


@cache
def _known_rails() -> Floats:
    boards = devices.at_every_gain()
    return np.ravel([np.subtract(board.rails, board.zero) * board.scale for board in boards])


def railed(signal: Floats, fs: float, lost: Mask) -> Mask:
    """Where samples pile up at the channel's extreme, or rest on the rail of a known board."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    levels, counts = np.unique(signal[~lost], return_counts=True)
    at_rail = np.zeros(len(signal), bool)
    for end, inner in [(0, 1), (-1, -2)] if len(levels) else ():
        extreme, count = levels[end], counts[end]
        # A few levels of noise pile up anywhere, and 0 is what files are padded with.
        piled = len(levels) > 16 and extreme != 0 and count > max(4, 3 * counts[inner])
        if piled or (count > 2 and np.isclose(extreme, _known_rails(), rtol=1e-4).any()):
            at_rail |= signal == extreme
    # Clipped hum touches the rail once a cycle: join the touches into one stretch.
    reach = 2 * round(fs * _BLOCK_SECONDS / 2) + 1
    joined = minimum_filter1d(maximum_filter1d(at_rail.view(np.uint8), reach), reach)
    return np.asarray((joined > 0) & ~lost)


def stuck(signal: Floats, fs: float, lost: Mask) -> dict[str, Mask]:
    at_rail, flat = railed(signal, fs, lost), np.zeros_like(lost)
    flat[~lost] = flat_samples(signal[~lost], fs)
    return {"flat": flat & ~at_rail, "railed": at_rail}


def _baseline(signal: Floats, fs: float) -> tuple[Floats, int]:
    """The running median of block means, which follows steps but not blinks; the block size."""
    from scipy.ndimage import median_filter

    size = min(max(round(_BLOCK_SECONDS * fs), 1), len(signal))
    means = signal[: len(signal) // size * size].reshape(-1, size).mean(1)
    return median_filter(means, 15, mode="nearest"), size


def shifts(signal: Floats, fs: float, spans: list[Span]) -> Mask:
    """Around each sudden, lasting change of level."""
    from scipy.ndimage import median_filter

    found, reach = [], 2
    for start, stop in spans:
        levels, size = _baseline(signal[start:stop], fs)
        if len(levels) <= 2 * reach:
            continue
        steps = levels[2 * reach :] - levels[: -2 * reach]
        steps = steps - median_filter(steps, 21, mode="reflect")  # Drift is not a step.
        for first, last in runs(np.abs(steps) > max(_SHIFT_MICROVOLTS, 6 * robust_sd(steps))):
            found.append((start + first * size, start + (last + 2 * reach) * size))
    return covering(found, len(signal))


def blinks(signal: Floats, fs: float, spans: list[Span]) -> Mask:
    """Slow, large deflections of either sign that return within half a second."""
    from scipy.signal import find_peaks

    slow, found = zero_phase(signal, (0, 6), fs, spans), []
    for start, stop in spans:
        levels, size = _baseline(signal[start:stop], fs)
        centres = (np.arange(len(levels)) + 0.5) * size
        wave = slow[start:stop] - np.interp(np.arange(stop - start), centres, levels)
        least = max(_BLINK_MICROVOLTS[0], 5 * robust_sd(wave))
        heights, widths = (least, _BLINK_MICROVOLTS[1]), (0.05 * fs, 0.5 * fs)
        for signed in wave, -wave:
            peaks, _ = find_peaks(
                signed, heights, prominence=least, width=widths, wlen=round(2 * fs)
            )
            half = round(0.25 * fs)
            found += [
                (max(at - half, start), min(at + half, stop)) for at in (start + peaks).tolist()
            ]
    return covering(found, len(signal))


def muscle(signal: Floats, fs: float, spans: list[Span], hum_stop: Floats) -> Mask:
    """Where fast activity is well above what is usual for the channel."""
    from scipy.ndimage import uniform_filter1d

    inside = covering(spans, len(signal))
    if fs / 2 <= _MUSCLE_BAND[0] + 5 or not spans:
        return np.zeros_like(inside)
    fast = zero_phase(signal, _MUSCLE_BAND, fs, spans, hum_stop)
    power = uniform_filter1d(fast**2, round(0.5 * fs))
    usual = float(np.median(power[inside]))
    return np.asarray(inside & (power > max(_MUSCLE_MICROVOLTS**2, _MUSCLE_FACTOR**2 * usual)))
