"""The frequency response and group delay of any linear filter, from its transfer function."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray

from eegdsp.design._measure import decibels
from eegdsp.filters import Chain, Factor, Floats, frequency_grid

_PASS_BAND = 0.7
_MAX_TAPS = 16_384


class Response:
    """What a chain or an FIR does to each frequency, as `inspect` returns it. It can be printed.

    It follows from the rounded coefficients, and leaves out offsets, overflow and the rounding of
    samples. The gain of a chain that states its `Units` is from µV to µV. After decimation, a
    frequency above half the new rate comes out as an alias, with the gain that is given here.

    Attributes
    ----------
    fs : float
        The sample rate of the input in Hz.
    peak_gain : float
        The largest gain at any frequency, as a ratio.
    pass_band_delay : tuple of float
        The least and the greatest group delay, in seconds, where the gain is within 3 dB of its
        peak.

    Examples
    --------
    >>> from eegdsp import Chain, MovingAverage, design
    >>> report = design.inspect(Chain(MovingAverage(5, 8), MovingAverage(7, 8), fs=250))
    >>> abs(report.response([0, 50])).round(6).tolist(), float(report.group_delay(10).round(6))
    ([1.0, 0.0], 0.02)
    """

    def __init__(self, *, _factors: list[Factor], _fs: float) -> None:
        self._factors, self.fs = _factors, _fs
        self.peak_gain, self.pass_band_delay = pass_band(_factors, _fs)

    def _transfer(self) -> list[Factor]:
        return self._factors

    def response(self, frequencies: ArrayLike) -> NDArray[np.complex128]:
        """Compute the frequency response of the rounded filter.

        Parameters
        ----------
        frequencies : array_like
            The frequencies in Hz.

        Returns
        -------
        ndarray of complex
            The gain at each frequency, shaped like `frequencies`.
        """
        return complex_gains(self._transfer(), self._angles(frequencies)).reshape(
            np.shape(frequencies)
        )

    def group_delay(self, frequencies: ArrayLike) -> Floats:
        """Compute how long the rounded filter delays a rhythm at each frequency.

        Parameters
        ----------
        frequencies : array_like
            The frequencies in Hz.

        Returns
        -------
        ndarray
            The delays in seconds, shaped like `frequencies`; NaN where the gain is zero.
        """
        samples = _delays(self._transfer(), self._angles(frequencies))
        return samples.reshape(np.shape(frequencies)) / self.fs

    def _angles(self, frequencies: ArrayLike) -> Floats:
        return np.asarray(frequencies, dtype=np.float64).ravel() * (2 * math.pi / self.fs)

    def _gain_text(self) -> str:
        return f"{self.peak_gain:.4g} ({round(decibels(self.peak_gain), 2) + 0.0:+.2f} dB)"

    def _delay_text(self) -> str:
        fastest, slowest = self.pass_band_delay
        return f"{1e3 * fastest:.1f} to {1e3 * slowest:.1f} ms in the pass band"

    def __repr__(self) -> str:
        return (
            f"Response at {self.fs:g} Hz\n  peak gain       {self._gain_text()}\n"
            f"  group delay     {self._delay_text()}"
        )


def chain_factors(chain: Chain) -> list[Factor]:
    """The whole transfer function, at the rate of the input."""
    factors, stride = [], 1
    for number, stage in enumerate(chain.stages, 1):
        try:
            factors += [part._replace(stride=part.stride * stride) for part in stage._transfer()]
        except ValueError as error:
            raise ValueError(
                f"stage {number} ({type(stage).__name__}) has no frequency response, since "
                f"{error}; inspect the stages before and after it, as Chain(*chain.stages[i:j])"
            ) from None
        stride *= stage.decimation
    if units := chain.units:
        factors.append(Factor(np.array([units.output / units.input])))
    return factors


def pass_band(factors: list[Factor], fs: float) -> tuple[float, tuple[float, float]]:
    """The peak gain, and the least and greatest delay in seconds near it."""
    taps = max((len(factor.numerator) for factor in factors), default=1)
    if taps > _MAX_TAPS:
        raise ValueError(f"inspect takes stages of up to {_MAX_TAPS:,} taps, got {taps:,}")
    grids = [np.geomspace(1e-6, np.pi, 2048)]
    for numerator, denominator, stride in factors:
        poles = np.pad(denominator, (3, 3 - len(denominator)))[None]
        grids += [
            frequency_grid(poles) / stride,
            np.linspace(0, np.pi / stride, 4 * len(numerator) + 1),
        ]
    angles = np.unique(np.concatenate(grids))
    with np.errstate(all="ignore"):
        gains = np.abs(complex_gains(factors, angles))
    if not 0 < (peak := float(gains.max())) < math.inf:
        raise ValueError(f"the filter's peak gain is {peak:g}, so there is nothing to measure")
    delays = np.nan_to_num(_delays(factors, angles[gains >= _PASS_BAND * peak])) / fs
    return peak, (float(delays.min()), float(delays.max()))


def complex_gains(factors: list[Factor], angles: Floats) -> NDArray[np.complex128]:
    gains = np.ones(len(angles), np.complex128)
    for numerator, denominator, stride in factors:
        delay = np.exp(-1j * stride * angles)
        gains *= polyval(delay, numerator) / polyval(delay, denominator)
    return gains


def _delays(factors: list[Factor], angles: Floats) -> Floats:
    """In samples; NaN at a zero on the unit circle, where the phase jumps."""
    samples = np.zeros(len(angles))
    for numerator, denominator, stride in factors:
        delay = np.exp(-1j * stride * angles)
        for sign, polynomial in ((1, numerator), (-1, denominator)):
            values = polyval(delay, polynomial)
            values[np.abs(values) <= 1e-11 * np.abs(polynomial).max()] = np.nan
            ramped = polyval(delay, polynomial * np.arange(len(polynomial)))
            with np.errstate(invalid="ignore"):
                samples += sign * stride * (ramped / values).real
    return samples
