"""Filtering without a shift in time, and without ringing from the jumps at gaps."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from eegdsp.analysis._signals import Floats, Span, spans_between
from eegdsp.filters import sosfilt

_PIECE = 1 << 15  # samples, which stay in the cache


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
    settled = sosfilt_zi(sos).reshape(-1, *[1] * (signals.ndim - 1), 2)
    filtered = np.empty(signals.shape) if into is None else into
    for start, stop in spans_between(spans, signals.shape[-1]):
        filtered[..., start:stop] = 0
    for start, stop in spans:
        part, out = signals[..., start:stop], filtered[..., start:stop]
        # The ends are mirrored. Odd padding would turn the hum on the last sample into a step.
        padding = min(round(3 * fs), stop - start - 1)
        before = part[..., padding:0:-1].copy()
        after = part[..., ::-1][..., 1 : padding + 1].copy()
        _filter_parts(sos, settled, [(before, before), (part, out), (after, after)])
        _filter_parts(sos, settled, [(each[..., ::-1],) * 2 for each in (after, out)])
    return filtered


def _filter_parts(sos: Floats, settled: Floats, parts: Iterable[tuple[Floats, ...]]) -> None:
    """Filter the parts as one signal, from the first of each pair into the second.

    Twice over, this is `sosfiltfilt`, without its five copies of what may be hours of signal.
    """
    state = None
    for given, out in parts:
        for first in range(0, given.shape[-1], _PIECE):
            piece = np.ascontiguousarray(given[..., first : first + _PIECE])
            state = settled * piece[..., :1] if state is None else state
            out[..., first : first + _PIECE], state = sosfilt(sos, piece, zi=state)
