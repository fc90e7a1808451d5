"""Linear-phase FIR designs, and the moving average that nulls the mains."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from eegdsp import _checks
from eegdsp.design import _iir
from eegdsp.filters import Floats

_MAX_TAPS = 4095
# Whether the first band, from 0 Hz, passes. Bands then alternate.
_PASSES_DC = {"lowpass": True, "highpass": False, "bandpass": False, "bandstop": True}
_MIN_MAINS_LOSS = 20.0


def fir(
    band: str,
    cutoff: float | Sequence[float],
    *,
    fs: float,
    stop: float | Sequence[float],
    length: int | None = None,
    method: str = "equiripple",
    ripple: float = _iir.DEFAULT_RIPPLE,
    attenuation: float | None = None,
) -> Floats:
    """Design an FIR filter that delays every frequency by the same time.

    Such a filter keeps the shape of a waveform. Its delay is ``(length - 1) / 2`` samples.

    Parameters
    ----------
    band : {"lowpass", "highpass", "bandpass", "bandstop"}
        The kind of filter.
    cutoff : float or pair of float
        The edge of the pass band in Hz; two edges for a band-pass or band-stop.
    fs : float
        The sample rate in Hz.
    stop : float or pair of float
        The edge or edges of the stop band in Hz. If the two transitions differ in width, both are
        made as narrow as the narrower.
    length : int, optional
        The number of taps: an odd number from 3 to 4,095. By default a length is searched for that
        meets `ripple` and `attenuation`. If it is given, those two only weigh the bands against
        each other, and without `attenuation` the bands weigh the same.
    method : {"equiripple", "firls"}, default "equiripple"
        Whether to make the largest error or the squared error as small as possible.
    ripple : float, default 1.0
        The most that the gain may vary in the pass band, in dB.
    attenuation : float, optional
        The least loss in the stop band, in dB. The search for a length takes 80 by default.

    Returns
    -------
    ndarray, shape (length,)
        The taps, for an `FIR`.

    Raises
    ------
    ValueError
        If the edges are in the wrong order or not between 0 and half of `fs`, if `length` is even,
        or if no filter is found.

    Examples
    --------
    >>> from eegdsp import FIR, design
    >>> FIR(design.fir("lowpass", 40, stop=50, fs=250, length=51), channels=8)
    FIR(<51 taps>, channels=8, dtype='float64')
    """
    band = cast(_iir.Band, _checks.one_of("band", band, _PASSES_DC))
    _checks.one_of("method", method, ("equiripple", "firls"))
    loss = _iir.DEFAULT_ATTENUATION if attenuation is None else attenuation
    _iir.check_tolerances(ripple, loss)
    specification = _Specification(
        bands=_bands(band, cutoff, stop, fs) / fs,
        passes_dc=_PASSES_DC[band],
        pass_error=math.tanh(ripple * math.log(10) / 40),
        stop_error=10 ** (-loss / 20),
        method=method,
    )
    if length is None:
        return _shortest(specification)
    if _checks.integer("length", length, 3, _MAX_TAPS) % 2 == 0:
        raise ValueError(f"length must be odd, for a delay of whole samples; got {length}")
    result = specification.design(length, weighted=attenuation is not None)
    if result is None:
        raise ValueError(
            f"the {method} design does not converge with {length} taps; use fewer, or narrow the "
            "transition"
        )
    return result


def mains_window(mains: float, *, fs: float) -> int:
    """Find the window of the `MovingAverage` that best cancels mains hum.

    Parameters
    ----------
    mains : float
        The mains frequency in Hz.
    fs : float
        The sample rate in Hz.

    Returns
    -------
    int
        One period of the mains, rounded to whole samples.

    Raises
    ------
    ValueError
        If `mains` is not between 0 and half of `fs`.

    Warns
    -----
    UserWarning
        If the rounding leaves the hum less than 20 dB down.

    Examples
    --------
    >>> from eegdsp import design
    >>> design.mains_window(50, fs=250)
    5
    """
    period = fs / _checks.frequency("mains", mains, fs)
    window = math.floor(period + 0.5)
    gain = abs(math.sin(math.pi * window / period) / (window * math.sin(math.pi / period)))
    if gain > 10 ** (-_MIN_MAINS_LOSS / 20):
        warnings.warn(
            f"a period of {mains:g} Hz is {period:.2f} samples at fs={fs:g}, so averaging {window} "
            f"lowers the hum by only {-20 * math.log10(gain):.1f} dB; design.notch removes it",
            stacklevel=2,
        )
    return window


def _bands(band: _iir.Band, cutoff: object, stop: object, fs: float) -> Floats:
    """The edges of each band, one band a row, from 0 Hz to Nyquist."""
    passes = _iir.edges_of(band, "cutoff", cutoff, fs)
    if passes != sorted(set(passes)):
        raise ValueError(f"cutoff must be a rising pair; got {cutoff!r}")
    stops = _iir.stop_edges(band, passes, stop, fs)
    # Both methods leave a transition free, and the wider of two then grows a large peak.
    offsets = np.subtract(stops, passes)
    narrowed = passes + np.sign(offsets) * np.abs(offsets).min()
    return np.sort([0, *passes, *narrowed, fs / 2]).reshape(-1, 2)


@dataclass(frozen=True)
class _Specification:
    bands: Floats  # in cycles a sample
    passes_dc: bool
    pass_error: float
    stop_error: float
    method: str

    @property
    def gains(self) -> Floats:
        return (np.arange(len(self.bands), dtype=np.float64) + self.passes_dc) % 2

    def design(self, length: int, *, weighted: bool = True) -> Floats | None:
        from scipy import signal

        edges = self.bands.ravel()
        weights = np.where(self.gains, 1.0, self.pass_error / self.stop_error if weighted else 1.0)
        if self.method == "firls":
            taps = signal.firls(length, edges, self.gains.repeat(2), weight=weights**2, fs=1)
        else:
            try:
                taps = signal.remez(length, edges, self.gains, weight=weights, maxiter=100, fs=1)
            except ValueError:
                return None
        # The exchange can also break down silently, into NaN or a huge peak.
        return np.asarray(taps) if np.abs(np.fft.rfft(taps, 8 * length)).max() < 4 else None

    def is_met_by(self, taps: Floats) -> bool:
        size = 64 * 2 ** len(taps).bit_length()
        edges = self.bands.ravel()
        at_edges = np.exp(-2j * np.pi * np.outer(edges, np.arange(len(taps)))) @ taps
        frequencies = np.concatenate([np.fft.rfftfreq(size), edges])
        gains = np.abs(np.concatenate([np.fft.rfft(taps, size), at_edges]))
        return all(
            np.abs(gains[(low <= frequencies) & (frequencies <= high)] - wanted).max()
            <= (self.pass_error if wanted else self.stop_error)
            for (low, high), wanted in zip(self.bands, self.gains, strict=True)
        )


def _shortest(specification: _Specification) -> Floats:
    """Grow from below Kaiser's estimate until the specification is met, then bisect."""
    transition = specification.bands[1, 0] - specification.bands[0, 1]
    decibels = -10 * math.log10(specification.pass_error * specification.stop_error)
    too_short, length = 1, max(3, int(0.8 * (decibels - 13) / (14.6 * transition)) | 1)
    while length <= _MAX_TAPS:
        best = specification.design(length)
        if best is not None and specification.is_met_by(best):
            break
        too_short = length
        length = min(int(1.25 * length + 2) | 1, max(_MAX_TAPS, length + 2))
    else:
        raise ValueError(
            f"no {specification.method} filter of up to {_MAX_TAPS} taps meets this "
            "specification; widen the transition, ask for less attenuation or use an IIR design"
        )
    while len(best) - too_short > 2:
        length = (len(best) + too_short) // 2 | 1
        candidate = specification.design(length)
        if candidate is not None and specification.is_met_by(candidate):
            best = candidate
        else:
            too_short = length
    return best
