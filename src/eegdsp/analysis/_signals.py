"""Finding the stretches of a signal that were really measured, and filtering only those."""

import warnings
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import sosfiltfilt
from eegdsp.recording import Gap, Recording

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Span = tuple[int, int]

_FLAT_SECONDS = 0.25
_FLAT_SAMPLES = 8
_SHORT_GAP_SECONDS = 0.05


def runs(mask: Mask) -> list[Span]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def covering(spans: Iterable[Span], samples: int) -> Mask:
    mask = np.zeros(samples, bool)
    for start, stop in spans:
        mask[max(start, 0) : max(stop, 0)] = True
    return mask


def lost_samples(gaps: Iterable[Gap], samples: int) -> Mask:
    return covering(((start, start + length) for start, length in gaps), samples)


def flat_samples(signal: Floats, fs: float) -> Mask:
    """Where the value does not change at all, for longer than a live electrode would allow."""
    changes = np.flatnonzero(np.diff(signal, prepend=np.nan, append=np.nan) != 0)
    lengths = np.diff(changes)
    return np.repeat(lengths >= max(_FLAT_SECONDS * fs, _FLAT_SAMPLES), lengths)


def usable_spans(recording: Recording, shortest: int, bad: Mask | None = None) -> list[Span]:
    """Stretches of at least `shortest` samples with no gap, no break and nothing `bad`.

    A link that drops a packet every second would leave nothing. So if brief gaps cost more than
    half of the recording, their held values are accepted, with a warning.
    """
    samples = recording.data.shape[1]

    def between(gaps: Sequence[Gap]) -> list[Span]:
        lost = lost_samples(gaps, samples)
        breaks = np.array([gap.start for gap in gaps if not gap.length], int)
        return [
            (first, last)
            for start, stop in runs(~lost if bad is None else ~(lost | bad))
            for first, last in pairwise(
                [start, *breaks[(start < breaks) & (breaks < stop)].tolist(), stop]
            )
            if last - first >= max(shortest, 1)
        ]

    strict = between(recording.gaps)
    brief = max(_SHORT_GAP_SECONDS * recording.fs, 1)
    long_gaps = [gap for gap in recording.gaps if not 0 < gap.length <= brief]
    if len(long_gaps) == len(recording.gaps):
        return strict
    lenient = between(long_gaps)
    if 2 * total_length(strict) >= total_length(lenient):
        return strict
    warnings.warn(
        f"too little lies between the gaps: those of up to {1000 * _SHORT_GAP_SECONDS:g} ms "
        "were kept with their held values, which adds noise",
        stacklevel=1,
    )
    return lenient


def live_spans(recording: Recording, shortest: int) -> list[Span]:
    """The usable stretches in which no channel is flat."""
    flat = np.zeros(recording.data.shape[1], bool)
    for signal in recording.data:
        flat |= flat_samples(signal, recording.fs)
    return usable_spans(recording, shortest, flat)


def total_length(spans: Iterable[Span]) -> int:
    return sum(stop - start for start, stop in spans)


def longest(spans: Iterable[Span]) -> Span:
    return max(spans, key=lambda span: span[1] - span[0], default=(0, 0))


def typical_length(spans: Iterable[Span]) -> int:
    """The longest window that fits into the spans that hold half of the samples."""
    lengths = np.sort([stop - start for start, stop in spans])[::-1]
    if not len(lengths):
        return 0
    return int(lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)])


def window_starts(spans: Iterable[Span], length: int) -> list[int]:
    """Where windows of `length` samples fit, end to end, into the spans."""
    return [at for start, stop in spans for at in range(start, stop - length + 1, length)]


@lru_cache
def _band_sections(low: float, high: float, fs: float, order: int) -> Floats:
    """A Butterworth band-pass. An edge at 0 Hz or past Nyquist is left open."""
    from scipy.signal import butter

    if low > 0 and high < fs / 2:
        return np.asarray(butter(order, [low, high], "bandpass", fs=fs, output="sos"))
    if low > 0:
        return np.asarray(butter(order, low, "highpass", fs=fs, output="sos"))
    if high < fs / 2:
        return np.asarray(butter(order, high, "lowpass", fs=fs, output="sos"))
    return np.array([[1.0, 0, 0, 1, 0, 0]])


def zero_phase(
    signals: Floats,
    band: tuple[float, float],
    fs: float,
    spans: Iterable[Span],
    *notches: Floats,
    order: int = 4,
) -> Floats:
    """Filter each span by itself, so that no jump at a gap rings into it. The rest is 0."""
    sos = np.vstack([_band_sections(*band, fs, order), *notches])
    filtered = np.zeros_like(signals)
    for start, stop in spans:
        # Odd padding would turn the hum on the last sample into a step.
        padding = min(round(3 * fs), stop - start - 1)
        part = signals[..., start:stop]
        filtered[..., start:stop] = sosfiltfilt(sos, part, padtype="even", padlen=padding)
    return filtered


def resampled(signals: Floats, fs: float, target: float) -> tuple[Floats, float]:
    """The signals at about `target` samples a second, and their exact new rate."""
    from scipy.signal import resample_poly

    ratio = Fraction(target / fs).limit_denominator(max(1000, int(fs / target) + 1))
    if ratio == 1:
        return signals, fs
    # The filter's ripple would turn an electrode's offset into tones.
    level = signals.mean(axis=-1, keepdims=True)
    up, down = ratio.as_integer_ratio()
    moved = resample_poly(signals - level, up, down, -1, ("kaiser", 10.0), "line")
    return np.asarray(moved + level), fs * up / down


def correlation(a: Floats, b: Floats) -> Floats:
    """Pearson's r along the last axis; NaN where either side is constant."""
    a, b = a - a.mean(-1, keepdims=True), b - b.mean(-1, keepdims=True)
    return ratio((a * b).sum(-1), np.sqrt((a * a).sum(-1) * (b * b).sum(-1)))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and NaN where the divisor is not positive."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def row_means(values: Floats) -> Floats:
    """Leaving out NaN. Unlike `np.nanmean`, it does not warn of a row that has nothing else."""
    return ratio(np.nansum(values, axis=1), np.isfinite(values).sum(1))


def robust_sd(values: Floats) -> float:
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def refine_peak(values: Floats, at: int) -> float:
    """The top of the parabola through a peak and its two neighbours."""
    if not 0 < at < len(values) - 1:
        return at
    left, middle, right = values[at - 1 : at + 2].tolist()
    bend = left - 2 * middle + right
    return at + float(np.clip((left - right) / (2 * bend), -0.5, 0.5)) if bend < 0 else at
