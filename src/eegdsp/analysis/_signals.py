"""Finding the usable stretches of a signal, filtering them, and small statistics over them."""

import math
import warnings
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import sosfilt
from eegdsp.recording import Gap, Recording

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Span = tuple[int, int]

_FLAT_SECONDS = 0.25
_FLAT_SAMPLES = 8
_SHORT_GAP_SECONDS = 0.05

_BLOCK_SAMPLES = 1 << 15  # They stay in the cache.


def runs(mask: Mask) -> list[Span]:
    """The start and stop of each run of True."""
    if not mask.any():
        return []
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def covering(spans: Iterable[Span], samples: int) -> Mask:
    mask = np.zeros(samples, bool)
    for start, stop in spans:
        mask[max(start, 0) : max(stop, 0)] = True
    return mask


def lost_samples(gaps: Iterable[Gap], samples: int) -> Mask:
    return covering(((start, start + length) for start, length in gaps), samples)


def flat_length(fs: float) -> int:
    """So many equal samples in a row are more than a live electrode would allow."""
    return max(math.ceil(_FLAT_SECONDS * fs), _FLAT_SAMPLES)


def flat_spans(signal: Floats, fs: float) -> list[Span]:
    repeats, needed = np.flatnonzero(signal[1:] == signal[:-1]), flat_length(fs) - 1
    if len(repeats) < needed:
        return []
    ends = np.flatnonzero(np.diff(repeats) > 1)
    firsts, lasts = repeats[np.append(0, ends + 1)], repeats[np.append(ends, -1)]
    long = lasts - firsts + 1 >= needed
    return list(zip(firsts[long].tolist(), (lasts[long] + 2).tolist(), strict=True))


def flat_samples(signal: Floats, fs: float) -> Mask:
    return covering(flat_spans(signal, fs), len(signal))


def spans_between(obstacles: Iterable[Span], samples: int, shortest: int = 1) -> list[Span]:
    """The stretches that the obstacles leave free. An obstacle of no length still divides them."""
    spans, start = [], 0
    for first, last in [*sorted(obstacles), (samples, samples)]:
        if (stop := min(first, samples)) - start >= max(shortest, 1):
            spans.append((start, stop))
        start = max(start, last)
    return spans


def usable_spans(recording: Recording, shortest: int, bad: Mask | None = None) -> list[Span]:
    """Stretches of at least `shortest` samples with no gap, no break and nothing `bad`."""
    samples, bad_spans = recording.data.shape[1], [] if bad is None else runs(bad)
    return gap_free_spans(samples, recording.fs, recording.gaps, bad_spans, shortest)


def gap_free_spans(
    samples: int, fs: float, gaps: Sequence[Gap], bad_spans: Sequence[Span], shortest: int
) -> list[Span]:
    """`usable_spans`, of a recording that need not be in memory.

    A link that drops a packet every second would leave nothing. So if brief gaps cost more than
    half of the recording, their held values are accepted, with a warning.
    """

    def between(gaps: Sequence[Gap]) -> list[Span]:
        lost = [(start, start + length) for start, length in gaps]
        return spans_between([*lost, *bad_spans], samples, shortest)

    strict = between(gaps)
    brief = max(_SHORT_GAP_SECONDS * fs, 1)
    long_gaps = [gap for gap in gaps if not 0 < gap.length <= brief]
    if len(long_gaps) == len(gaps):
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
    flat = [span for signal in recording.data for span in flat_spans(signal, recording.fs)]
    return gap_free_spans(recording.data.shape[1], recording.fs, recording.gaps, flat, shortest)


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


def window_starts(spans: Iterable[Span], length: int, hop: int | None = None) -> list[int]:
    """Where windows of `length` samples fit into the spans: `hop` apart, or else end to end."""
    return [at for start, stop in spans for at in range(start, stop - length + 1, hop or length)]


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


def median(values: Floats, *, overwrite: bool = False) -> float:
    """`np.median` of finite values. One partition is several times as fast as its two or three."""
    half, ordered = len(values) // 2, values if overwrite else values.copy()
    ordered.partition(half)
    return float(ordered[half] if len(values) % 2 else (ordered[:half].max() + ordered[half]) / 2)


def refine_peak(values: Floats, at: int) -> float:
    """A peak's position between samples, by parabolic interpolation."""
    if not 0 < at < len(values) - 1:
        return at
    left, middle, right = values[at - 1 : at + 2].tolist()
    curvature = left - 2 * middle + right
    return at + float(np.clip((left - right) / (2 * curvature), -0.5, 0.5)) if curvature < 0 else at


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
    spans: Sequence[Span],
    *notches: Floats,
    order: int = 4,
    into: Floats | None = None,
) -> Floats:
    """Filter each span by itself, so that no jump at a gap rings into it. The rest is 0."""
    from scipy.signal import sosfilt_zi

    sos = np.vstack([_band_sections(*band, fs, order), *notches])
    zi = sosfilt_zi(sos).reshape(-1, *[1] * (signals.ndim - 1), 2)
    filtered = np.empty(signals.shape) if into is None else into
    for start, stop in spans_between(spans, signals.shape[-1]):
        filtered[..., start:stop] = 0
    for start, stop in spans:
        part, out = signals[..., start:stop], filtered[..., start:stop]
        # The ends are mirrored. Odd padding would turn the hum on the last sample into a step.
        padding = min(round(3 * fs), stop - start - 1)
        before = part[..., padding:0:-1].copy()
        after = part[..., ::-1][..., 1 : padding + 1].copy()
        _filter_parts(sos, zi, [(before, before), (part, out), (after, after)])
        _filter_parts(sos, zi, [(each[..., ::-1],) * 2 for each in (after, out)])
    return filtered


def _filter_parts(sos: Floats, zi: Floats, parts: Iterable[tuple[Floats, ...]]) -> None:
    """Filter the parts as one signal, from the first of each pair into the second.

    Twice over, this is `sosfiltfilt`, without its five copies of what may be hours of signal.
    """
    state = None
    for given, out in parts:
        for first in range(0, given.shape[-1], _BLOCK_SAMPLES):
            block = np.ascontiguousarray(given[..., first : first + _BLOCK_SAMPLES])
            state = zi * block[..., :1] if state is None else state
            out[..., first : first + _BLOCK_SAMPLES], state = sosfilt(sos, block, zi=state)
