"""Detectors for the stretches of a channel that are not EEG."""

from functools import cache

import numpy as np

from eegdsp import devices
from eegdsp.analysis._signals import (
    Floats,
    Mask,
    Span,
    covering,
    flat_samples,
    median,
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

    measured, at_rail = signal[~lost] if lost.any() else signal, np.zeros(len(signal), bool)
    for extreme in (measured.min(), measured.max()) if len(measured) else ():
        if _is_rail(extreme, measured):
            at_rail |= signal == extreme
    if not at_rail.any():
        return at_rail
    # Clipped hum touches the rail once a cycle: join the touches into one stretch.
    reach = 2 * round(fs * _BLOCK_SECONDS / 2) + 1
    joined = minimum_filter1d(maximum_filter1d(at_rail.view(np.uint8), reach), reach)
    return np.asarray((joined > 0) & ~lost)


def _is_rail(extreme: float, measured: Floats) -> bool:
    count = np.count_nonzero(measured == extreme)
    if count > 2 and np.isclose(extreme, _known_rails(), rtol=1e-4).any():
        return True
    if not 4 < count < len(measured) or extreme == 0:  # 0 is what files are padded with.
        return False
    # Sorted from this extreme inwards, the next level comes straight after the pile.
    place = count if extreme == measured.min() else len(measured) - 1 - count
    if count <= 3 * np.count_nonzero(measured == np.partition(measured, place)[place]):
        return False
    return len(np.unique(measured)) > 16  # A few levels of noise pile up anywhere.


def stuck(signal: Floats, fs: float, lost: Mask) -> dict[str, Mask]:
    at_rail, flat = railed(signal, fs, lost), np.zeros_like(lost)
    measured = ~lost if lost.any() else slice(None)
    flat[measured] = flat_samples(signal[measured], fs)
    return {"flat": flat & ~at_rail, "railed": at_rail}


def _baseline(signal: Floats, fs: float) -> tuple[Floats, int]:
    """The running median of block means, which follows steps but not blinks; the block size."""
    from scipy.ndimage import median_filter

    size = min(max(round(_BLOCK_SECONDS * fs), 1), len(signal))
    means = signal[: len(signal) // size * size].reshape(-1, size).mean(1)
    return median_filter(means, 15, mode="nearest"), size


def _interpolated(levels: Floats, size: int) -> Floats:
    """Straight lines between the middles of blocks, for a block more than there are levels."""
    ends = np.pad(levels, (1, 2), "edge")
    lines = np.outer(np.diff(ends), (np.arange(size) + size % 2 / 2) / size)
    lines += ends[:-1, np.newaxis]
    return lines.ravel()[size // 2 :]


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
        for first, last in runs(np.abs(steps) > max(_SHIFT_MICROVOLTS, 6 * _robust_sd(steps))):
            found.append((start + first * size, start + (last + 2 * reach) * size))
    return covering(found, len(signal))


def blinks(signals: Floats, fs: float, spans: list[Span], scratch: Floats) -> list[Mask]:
    """In each row, slow, large deflections of either sign that return within half a second."""
    slow = zero_phase(signals, (0, 6), fs, spans, into=scratch)
    return [_blinks(*rows, fs, spans) for rows in zip(signals, slow, strict=True)]


def _blinks(signal: Floats, slow: Floats, fs: float, spans: list[Span]) -> Mask:
    from scipy.signal import find_peaks

    found = []
    for start, stop in spans:
        levels, size = _baseline(signal[start:stop], fs)
        wave = slow[start:stop]
        wave -= _interpolated(levels, size)[: stop - start]
        least = max(_BLINK_MICROVOLTS[0], 5 * _robust_sd(wave))
        heights, widths = (least, _BLINK_MICROVOLTS[1]), (0.05 * fs, 0.5 * fs)
        for _sign in "+-":
            peaks, _ = find_peaks(wave, heights, prominence=least, width=widths, wlen=round(2 * fs))
            wave *= -1
            half = round(0.25 * fs)
            found += [
                (max(at - half, start), min(at + half, stop)) for at in (start + peaks).tolist()
            ]
    return covering(found, len(signal))


def muscle(
    signals: Floats, fs: float, spans: list[Span], notches: Floats, scratch: Floats
) -> list[Mask]:
    """In each row, where fast activity is well above what is usual for the channel."""
    inside, found = covering(spans, signals.shape[1]), []
    if fs / 2 <= _MUSCLE_BAND[0] + 5 or not spans:
        return list(np.zeros(signals.shape, bool))
    for fast in zero_phase(signals, _MUSCLE_BAND, fs, spans, notches, into=scratch):
        power = _running_mean(np.square(fast, out=fast), round(0.5 * fs))
        usual = median(power[inside], overwrite=True)
        found.append(inside & (power > max(_MUSCLE_MICROVOLTS**2, _MUSCLE_FACTOR**2 * usual)))
    return found


def _running_mean(values: Floats, size: int) -> Floats:
    """`scipy.ndimage.uniform_filter1d` in place, without its two copies of the whole."""
    sums = np.pad(values, (size // 2 + 1, (size - 1) // 2), "symmetric")
    np.cumsum(sums, out=sums)
    np.subtract(sums[size:], sums[:-size], out=values)
    values /= size
    return values


def _robust_sd(values: Floats) -> float:
    """The standard deviation, estimated from the median absolute deviation."""
    deviations = values.copy()
    deviations -= median(deviations, overwrite=True)
    return 1.4826 * median(np.abs(deviations, out=deviations), overwrite=True)
