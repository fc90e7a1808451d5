"""IIR designs, as rows b0 b1 b2 1 a1 a2."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import NDArray

from eegdsp import _checks

Sections = NDArray[np.float64]
Band = Literal["highpass", "lowpass", "bandpass", "bandstop"]
Family = Literal["butter", "ellip", "cheby1", "cheby2", "bessel"]

FAMILIES: tuple[Family, ...] = ("butter", "ellip", "cheby1", "cheby2", "bessel")
DEFAULT_ORDER = 2
DEFAULT_RIPPLE = 1.0
DEFAULT_ATTENUATION = 80.0
DEFAULT_NOTCH_WIDTH = 2.0

_ORDER_ESTIMATORS = {
    "butter": "buttord",
    "ellip": "ellipord",
    "cheby1": "cheb1ord",
    "cheby2": "cheb2ord",
}
_MAX_ORDER = 64
_MAX_HARMONICS = 64
_MAX_NOTCH_ORDER = 16
_MAX_ATTENUATION = 300.0
_MAX_TIME_CONSTANT = 1e12  # samples; float64 holds α to four digits there


def highpass(
    cutoff: float,
    *,
    fs: float,
    order: int | None = None,
    family: str = "butter",
    ripple: float = DEFAULT_RIPPLE,
    attenuation: float = DEFAULT_ATTENUATION,
    stop: float | None = None,
) -> Sections:
    """Design an IIR high-pass, which removes an electrode's offset and slow drift.

    Parameters
    ----------
    cutoff : float
        The edge frequency in Hz.
    fs : float
        The sample rate in Hz.
    order : int, optional
        The order, from 1 to 64. A higher one is steeper. It is 2 unless `stop` is given.
    family : {"butter", "ellip", "cheby1", "cheby2", "bessel"}, default "butter"
        Butterworth, elliptic, Chebyshev of type I or II, or Bessel. As in SciPy, an edge frequency
        is the -3 dB point for "butter", the end of the ripple for "ellip" and "cheby1", the start
        of the attenuation for "cheby2", and the middle of the phase turn for "bessel".
    ripple : float, default 1.0
        The most loss in the pass band, in dB. It applies to "ellip" and "cheby1", and to every
        family if `stop` is given.
    attenuation : float, default 80.0
        The least loss in the stop band, in dB. It applies to "ellip" and "cheby2", and to every
        family if `stop` is given.
    stop : float, optional
        The edge of the stop band in Hz, below `cutoff`. The order is then the lowest that loses at
        most `ripple` at `cutoff` and at least `attenuation` at `stop`.

    Returns
    -------
    ndarray, shape (sections, 6)
        Second-order sections in SciPy's layout, for a `BiquadCascade`.

    Raises
    ------
    ValueError
        If a frequency is not between 0 and half of `fs`, if the edges are in the wrong order, if
        `stop` is given with `order` or for "bessel", or if the design needs an order above 64 or is
        beyond the range of float64.

    Examples
    --------
    >>> from eegdsp import design
    >>> design.highpass(1, fs=250).round(4)
    array([[ 0.9824, -1.9648,  0.9824,  1.    , -1.9645,  0.9651]])
    """
    edges = [_checks.frequency("cutoff", cutoff, fs)]
    return _design("highpass", edges, stop, fs, order, family, ripple, attenuation)


def lowpass(
    cutoff: float,
    *,
    fs: float,
    order: int | None = None,
    family: str = "butter",
    ripple: float = DEFAULT_RIPPLE,
    attenuation: float = DEFAULT_ATTENUATION,
    stop: float | None = None,
) -> Sections:
    """Design an IIR low-pass, which removes what is faster than the signal of interest.

    Parameters
    ----------
    cutoff : float
        The edge frequency in Hz.
    fs : float
        The sample rate in Hz.
    order : int, optional
        The order, from 1 to 64. A higher one is steeper. It is 2 unless `stop` is given.
    family : {"butter", "ellip", "cheby1", "cheby2", "bessel"}, default "butter"
        Butterworth, elliptic, Chebyshev of type I or II, or Bessel. As in SciPy, an edge frequency
        is the -3 dB point for "butter", the end of the ripple for "ellip" and "cheby1", the start
        of the attenuation for "cheby2", and the middle of the phase turn for "bessel".
    ripple : float, default 1.0
        The most loss in the pass band, in dB. It applies to "ellip" and "cheby1", and to every
        family if `stop` is given.
    attenuation : float, default 80.0
        The least loss in the stop band, in dB. It applies to "ellip" and "cheby2", and to every
        family if `stop` is given.
    stop : float, optional
        The edge of the stop band in Hz, above `cutoff`. The order is then the lowest that loses at
        most `ripple` at `cutoff` and at least `attenuation` at `stop`.

    Returns
    -------
    ndarray, shape (sections, 6)
        Second-order sections in SciPy's layout, for a `BiquadCascade`.

    Raises
    ------
    ValueError
        If a frequency is not between 0 and half of `fs`, if the edges are in the wrong order, if
        `stop` is given with `order` or for "bessel", or if the design needs an order above 64 or is
        beyond the range of float64.

    Examples
    --------
    >>> from eegdsp import design
    >>> design.lowpass(45, fs=250, order=4).shape
    (2, 6)
    """
    edges = [_checks.frequency("cutoff", cutoff, fs)]
    return _design("lowpass", edges, stop, fs, order, family, ripple, attenuation)


def bandpass(
    low: float,
    high: float,
    *,
    fs: float,
    order: int | None = None,
    family: str = "butter",
    ripple: float = DEFAULT_RIPPLE,
    attenuation: float = DEFAULT_ATTENUATION,
    stop: Sequence[float] | None = None,
) -> Sections:
    """Design an IIR band-pass, which keeps the frequencies between two edges.

    Parameters
    ----------
    low, high : float
        The edge frequencies in Hz.
    fs : float
        The sample rate in Hz.
    order : int, optional
        The order of each edge, from 1 to 64, and so the number of sections. It is 2 unless `stop`
        is given.
    family : {"butter", "ellip", "cheby1", "cheby2", "bessel"}, default "butter"
        Butterworth, elliptic, Chebyshev of type I or II, or Bessel. As in SciPy, an edge frequency
        is the -3 dB point for "butter", the end of the ripple for "ellip" and "cheby1", the start
        of the attenuation for "cheby2", and the middle of the phase turn for "bessel".
    ripple : float, default 1.0
        The most loss in the pass band, in dB. It applies to "ellip" and "cheby1", and to every
        family if `stop` is given.
    attenuation : float, default 80.0
        The least loss in the stop band, in dB. It applies to "ellip" and "cheby2", and to every
        family if `stop` is given.
    stop : pair of float, optional
        The edges of the two stop bands in Hz, below `low` and above `high`. The order is then the
        lowest that loses at most `ripple` at `low` and `high`, and at least `attenuation` at
        `stop`.

    Returns
    -------
    ndarray, shape (sections, 6)
        Second-order sections in SciPy's layout, for a `BiquadCascade`.

    Raises
    ------
    ValueError
        If a frequency is not between 0 and half of `fs`, if the edges are in the wrong order, if
        `stop` is given with `order` or for "bessel", or if the design needs an order above 64 or is
        beyond the range of float64.

    Examples
    --------
    >>> from eegdsp import BiquadCascade, design
    >>> BiquadCascade(design.bandpass(8, 13, fs=250, order=3), channels=8)
    BiquadCascade(<3 sections>, channels=8, arithmetic='df2-f64')
    """
    edges = _band_edges(low, high, fs)
    return _design("bandpass", edges, stop, fs, order, family, ripple, attenuation)


def bandstop(
    low: float,
    high: float,
    *,
    fs: float,
    order: int | None = None,
    family: str = "butter",
    ripple: float = DEFAULT_RIPPLE,
    attenuation: float = DEFAULT_ATTENUATION,
    stop: Sequence[float] | None = None,
) -> Sections:
    """Design an IIR band-stop, which removes the frequencies between two edges.

    Parameters
    ----------
    low, high : float
        The edge frequencies in Hz.
    fs : float
        The sample rate in Hz.
    order : int, optional
        The order of each edge, from 1 to 64, and so the number of sections. It is 2 unless `stop`
        is given.
    family : {"butter", "ellip", "cheby1", "cheby2", "bessel"}, default "butter"
        Butterworth, elliptic, Chebyshev of type I or II, or Bessel. As in SciPy, an edge frequency
        is the -3 dB point for "butter", the end of the ripple for "ellip" and "cheby1", the start
        of the attenuation for "cheby2", and the middle of the phase turn for "bessel".
    ripple : float, default 1.0
        The most loss in the pass band, in dB. It applies to "ellip" and "cheby1", and to every
        family if `stop` is given.
    attenuation : float, default 80.0
        The least loss in the stop band, in dB. It applies to "ellip" and "cheby2", and to every
        family if `stop` is given.
    stop : pair of float, optional
        The edges of the stop band in Hz, both between `low` and `high`. The order is then the
        lowest that loses at most `ripple` at `low` and `high`, and at least `attenuation` at
        `stop`.

    Returns
    -------
    ndarray, shape (sections, 6)
        Second-order sections in SciPy's layout, for a `BiquadCascade`.

    Raises
    ------
    ValueError
        If a frequency is not between 0 and half of `fs`, if the edges are in the wrong order, if
        `stop` is given with `order` or for "bessel", or if the design needs an order above 64 or is
        beyond the range of float64.

    See Also
    --------
    eegdsp.design.notch : Removes a single frequency, such as mains hum.
    """
    edges = _band_edges(low, high, fs)
    return _design("bandstop", edges, stop, fs, order, family, ripple, attenuation)


def notch(
    frequency: float,
    *,
    fs: float,
    width: float = DEFAULT_NOTCH_WIDTH,
    harmonics: int = 1,
    order: int = 1,
) -> Sections:
    """Design an IIR notch, which removes one frequency, such as mains hum, and its multiples.

    Parameters
    ----------
    frequency : float
        The frequency to remove, in Hz.
    fs : float
        The sample rate in Hz.
    width : float, default 2.0
        The distance in Hz between the -3 dB points of each notch.
    harmonics : int, default 1
        How many multiples of `frequency` to remove, counting itself, from 1 to 64. Those at or
        above half of `fs` are left out.
    order : int, default 1
        The number of sections in each notch, from 1 to 16. A higher order flattens the bottom: of a
        hum that is d Hz off, about ``(2 * d / width) ** order`` is left. It also rings for longer,
        unless the notch is made wider.

    Returns
    -------
    ndarray, shape (sections, 6)
        Second-order sections in SciPy's layout, for a `BiquadCascade`.

    Raises
    ------
    ValueError
        If `frequency` or `width` is not between 0 and half of `fs`, or a count is out of range.

    Examples
    --------
    At 250 Hz there is room for 50 and 100 Hz, but not for 150:

    >>> from eegdsp import design
    >>> design.notch(50, fs=250, harmonics=3).shape
    (2, 6)
    """
    from scipy import signal

    frequency = _checks.frequency("notch frequency", frequency, fs)
    width = _checks.frequency("width", width, fs)
    harmonics = _checks.integer("harmonics", harmonics, 1, _MAX_HARMONICS)
    order = _checks.integer("notch order", order, 1, _MAX_NOTCH_ORDER)
    centres = [n * frequency for n in range(1, harmonics + 1) if n * frequency < fs / 2]
    if order > 1:
        return np.vstack([_flat_notch(f, fs, width, order) for f in centres])
    return np.array([np.concatenate(signal.iirnotch(f, f / width, fs=fs)) for f in centres])


def exponential(seconds: float, *, fs: float) -> Sections:
    """Design an exponential moving average, the usual smoother of a power or an envelope.

    It computes ``y[n] = α x[n] + (1 - α) y[n-1]``, where ``α = 1 - exp(-1 / (seconds fs))``.

    Parameters
    ----------
    seconds : float
        The time constant: how long the output takes to cover 63 % of a step.
    fs : float
        The sample rate in Hz.

    Returns
    -------
    ndarray, shape (1, 6)
        One section in SciPy's layout, for a `BiquadCascade`. Its gain at 0 Hz is 1.

    Raises
    ------
    ValueError
        If an argument is not positive, or the time constant is over 10¹² samples.

    Examples
    --------
    >>> from eegdsp import BiquadCascade, design
    >>> smoother = BiquadCascade(design.exponential(0.2, fs=250), channels=1)
    >>> float(smoother.process([100] * 50)[-1].round(1))
    63.2
    """
    seconds, fs = _checks.positive("seconds", seconds), _checks.positive("fs", fs)
    if seconds * fs > _MAX_TIME_CONSTANT:
        raise ValueError(
            f"seconds must be at most {_MAX_TIME_CONSTANT / fs:g} at fs={fs:g}, got {seconds:g}"
        )
    pole = math.exp(-1 / seconds / fs)
    return np.array([[1 - pole, 0, 0, 1, -pole, 0]])


def mains_notch(frequency: float, *, fs: float) -> Sections:
    """The notch of the default chains and the viewer, for hum that wanders as real mains does.

    Beside the default notch at 50 Hz, it stops ringing sooner, and takes under 0.5 dB at 45 Hz.
    """
    return notch(frequency, fs=fs, width=min(6.0, frequency), order=3)


def _flat_notch(centre: float, fs: float, width: float, order: int) -> Sections:
    """A Butterworth band-stop, placed by its zeros and not its edges, so it fits under Nyquist."""
    from scipy import signal

    warped = np.tan(np.pi * centre / fs)
    band = np.tan(np.pi * width / fs) * (1 + warped**2)
    analog = signal.lp2bs_zpk(*signal.buttap(order), warped, band)
    digital: tuple[Any, Any, Any] = signal.bilinear_zpk(*analog, fs=0.5)
    sos = np.asarray(signal.zpk2sos(*digital), np.float64)
    # Each section passes DC unchanged, so none of them enlarges an electrode's offset.
    sos[:, :3] *= sos[:, 3:].sum(axis=1, keepdims=True) / sos[:, :3].sum(axis=1, keepdims=True)
    return sos


def _band_edges(low: float, high: float, fs: float) -> list[float]:
    edges = [_checks.frequency("low", low, fs), _checks.frequency("high", high, fs)]
    if low >= high:
        raise ValueError(f"low must be below high; got {low:g} Hz and {high:g} Hz")
    return edges


def edges_of(band: Band, name: str, value: object, fs: float) -> list[float]:
    """The one or two frequencies that a band of this type takes."""
    given = np.ravel(np.array(value, dtype=object)).tolist()
    if len(given) != (2 if band.startswith("band") else 1):
        wanted = "two frequencies" if band.startswith("band") else "one frequency"
        raise ValueError(f"{name} must be {wanted} for a {band}; got {value!r}")
    return [_checks.frequency(name, edge, fs) for edge in given]


def stop_edges(band: Band, edges: list[float], stop: object, fs: float) -> list[float]:
    """The stop-band edges, once it is known that they lie on the right side of the pass band."""
    stops = edges_of(band, "stop", stop, fs)
    rising, side = {
        "highpass": (stops + edges, "below"),
        "lowpass": (edges + stops, "above"),
        "bandpass": (stops[:1] + edges + stops[1:], "outside"),
        "bandstop": (edges[:1] + stops + edges[1:], "inside"),
    }[band]
    if min(np.diff(rising)) <= 0:
        passing = " to ".join(f"{edge:g}" for edge in edges)
        raise ValueError(f"stop must lie {side} {passing} Hz for a {band}; got {stop!r}")
    return stops


def check_tolerances(ripple: float, attenuation: float) -> None:
    _checks.positive("ripple", ripple)
    _checks.positive("attenuation", attenuation)
    if not ripple < attenuation <= _MAX_ATTENUATION:
        raise ValueError(
            f"attenuation must be above the ripple ({ripple:g} dB) and at most "
            f"{_MAX_ATTENUATION:g} dB; got {attenuation:g} dB"
        )


def _design(
    band: Band,
    edges: list[float],
    stop: object,
    fs: float,
    order: int | None,
    family: str,
    ripple: float,
    attenuation: float,
) -> Sections:
    from scipy import signal

    family = cast(Family, _checks.one_of("family", family, FAMILIES))
    check_tolerances(ripple, attenuation)
    if stop is None:
        order = _checks.integer("order", DEFAULT_ORDER if order is None else order, 1, _MAX_ORDER)
    elif order is None:
        stops = stop_edges(band, edges, stop, fs)
        order, edges = _lowest_order(family, edges, stops, ripple, attenuation, fs)
    else:
        raise ValueError("give order or stop, not both: stop chooses the order")

    # At a high order and an extreme cut-off the gain, all in the first b0, leaves float64's range.
    with np.errstate(all="ignore"), suppress(OverflowError):
        sos = signal.iirfilter(
            order, np.squeeze(edges), ripple, attenuation, band, False, family, "sos", fs
        )
        if np.isfinite(sos).all() and abs(sos[0, 0]) > np.finfo(float).tiny:
            return np.asarray(sos, dtype=np.float64)
    raise ValueError(
        f"a {family} {band} of order {order} at this cut-off is beyond float64; lower the order"
    )


def _lowest_order(
    family: Family,
    edges: list[float],
    stops: list[float],
    ripple: float,
    attenuation: float,
    fs: float,
) -> tuple[int, list[float]]:
    """The order that meets a specification, and the cut-offs to design it with."""
    from scipy import signal

    if family == "bessel":
        raise ValueError("a bessel filter cannot be designed from a stop edge; give its order")
    estimate = getattr(signal, _ORDER_ESTIMATORS[family])
    order, cutoffs = estimate(np.squeeze(edges), np.squeeze(stops), ripple, attenuation, fs=fs)
    if order > _MAX_ORDER:
        raise ValueError(
            f"this specification needs a {family} filter of order {order}, and the limit is "
            f"{_MAX_ORDER}; widen the transition, ask for less attenuation or use family ellip"
        )
    return int(order), np.ravel(cutoffs).tolist()
