"""Biquad cascades in every arithmetic."""

from __future__ import annotations

import warnings
from typing import Any, Literal, cast, final, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer, one_of
from eegdsp._text import plural
from eegdsp.filters._arguments import checked_state, finite, rows, state_words, stored
from eegdsp.filters._base import Snapshot, Spec, Stage, State
from eegdsp.filters._quantise import (
    ARITHMETICS,
    VEERG,
    ArithmeticName,
    PrecisionWarning,
    check_design,
    quantise,
    realised_sos,
    user_stacklevel,
)
from eegdsp.filters._scipy_forms import df2_state, is_steady_zi, sos_from_ba
from eegdsp.filters._sections import Factor, factors_of

MAX_SECTIONS = 4096

_FIRMWARE_ARITHMETICS = [name for name, kind in ARITHMETICS.items() if kind.row == VEERG]
_CMSIS_ARITHMETICS = [name for name, kind in ARITHMETICS.items() if kind.cmsis_function]
# Butterworth at 250 Hz: a high-pass at 1 Hz and a low-pass at 45 Hz.
_EXAMPLE_SOS = np.column_stack(
    [
        [
            [0.982385438526092, -1.964770877052184, 0.982385438526092],
            [0.1750876436721008, 0.3501752873442016, 0.1750876436721008],
        ],
        [
            [1, -1.9644605802052324, 0.9650811738991353],
            [1, -0.5193034092252914, 0.21965398391369462],
        ],
    ]
)


def as_sos(sos: ArrayLike) -> NDArray[np.float64]:
    """SciPy's second-order sections, checked."""
    if isinstance(sos, tuple) and len(sos) == 2 and all(isinstance(p, np.ndarray) for p in sos):
        raise ValueError('this looks like (b, a); use BiquadCascade.from_ba, or output="sos"')
    sections = rows("sos", finite("sos", sos), 6, "b0 b1 b2 1 a1 a2")
    integer("the number of sections", len(sections), 1, MAX_SECTIONS)
    if (sections[:, 3] != 1).any():
        raise ValueError("a0, the fourth number of each section, must be 1: divide each row by it")
    return sections


def cascade_spec(
    coefficients: NDArray[Any], channels: int, arithmetic: str, post_shift: int = 0
) -> Spec:
    kind = ARITHMETICS[arithmetic]
    return Spec(
        arithmetic.replace("-", "_"),
        "eegdsp_df1.h" if kind.is_fixed else "eegdsp_biquad.h",
        channels,
        kind.dtype,
        kind.dtype,
        {
            "coefficients": coefficients,
            "sections": len(coefficients),
            **({"post_shift": post_shift} if kind.is_fixed else {}),
            "state": State(kind.state_words * len(coefficients), kind.state_dtype),
        },
    )


@final
class BiquadCascade(Stage):
    """An IIR filter made of second-order sections, also called biquads, in series.

    This is the usual filter for EEG: a high-pass, low-pass, band-pass or notch. Design it with
    `eegdsp.design` or with SciPy. The output is in the same unit as the input.

    Parameters
    ----------
    sos : array_like, shape (sections, 6)
        The sections, in SciPy's layout: a row ``b0 b1 b2 1 a1 a2`` for each, up to 4,096.
    channels : int
        The number of signals to filter side by side, from 1 to 65,536.
    arithmetic : str, default "df2-f64"
        The structure and number type to compute in, which together fix every bit of the output. The
        floating-point ones are "df2-f64", "df2-f32", "df2t-f64", "df2t-f32", "df2t-f32-cmsis" and
        "df1-f32". The fixed-point ones take and give integers: int16 for "df1-q15", and int32 for
        "df1-q31", "df1-q31x64" and "df1-q31-ef". With "df2t-f64" the bits are those of SciPy on
        x86-64.

    Raises
    ------
    ValueError
        If `sos` is not laid out as above, or the filter is unstable once its coefficients are
        rounded to the arithmetic.

    Warns
    -----
    PrecisionWarning
        If the arithmetic is too coarse to run this design well.

    See Also
    --------
    eegdsp.design.inspect : Measures the error of a design in every arithmetic.

    Examples
    --------
    Remove an electrode offset of 20 mV from eight channels:

    >>> import numpy as np
    >>> from eegdsp import BiquadCascade, design
    >>> x = np.full((8, 500), 20_000.0)
    >>> highpass = BiquadCascade(design.highpass(1, fs=250), channels=8)
    >>> highpass.prime(x[:, 0])
    >>> y = highpass.process(x)
    >>> y.shape, bool(np.abs(y).max() < 1e-6)
    ((8, 500), True)
    """

    def __init__(
        self, sos: ArrayLike, channels: int, *, arithmetic: ArithmeticName = "df2-f64"
    ) -> None:
        design = as_sos(sos)
        coefficients, post_shift = quantise(design, one_of("arithmetic", arithmetic, ARITHMETICS))
        check_design(design, coefficients, post_shift, arithmetic)
        self._build(
            channels,
            arithmetic=arithmetic,
            post_shift=int(post_shift),
            coefficients=coefficients.tolist(),
        )

    @classmethod
    def from_ba(
        cls, b: ArrayLike, a: ArrayLike, channels: int, *, arithmetic: ArithmeticName = "df2-f64"
    ) -> BiquadCascade:
        """Make a cascade from a numerator and a denominator, as ``scipy.signal.lfilter`` takes.

        The polynomials are split into sections, so the output equals ``lfilter``'s only to within
        rounding. Where you can, design sections in the first place.

        Parameters
        ----------
        b, a : array_like
            The numerator and the denominator, each of up to 129 coefficients.
        channels : int
            The number of signals to filter side by side, from 1 to 65,536.
        arithmetic : str, default "df2-f64"
            The structure and number type to compute in, as for `BiquadCascade`.

        Returns
        -------
        BiquadCascade
            The same filter, in sections.

        Raises
        ------
        ValueError
            If a polynomial is all zeros or too long, ``a[0]`` is 0, or the filter is unstable.

        Warns
        -----
        PrecisionWarning
            If the last bits of `b` and `a` leave the response uncertain by over 1 % of its peak,
            as they do at a high order with a low cut-off or a narrow band.

        Examples
        --------
        >>> from scipy import signal
        >>> from eegdsp import BiquadCascade
        >>> b, a = signal.butter(4, [8, 13], "bandpass", fs=250)
        >>> BiquadCascade.from_ba(b, a, channels=8)
        BiquadCascade(<4 sections>, channels=8, arithmetic='df2-f64')
        """
        return cls(sos_from_ba(b, a), channels, arithmetic=arithmetic)

    @classmethod
    def from_firmware(
        cls,
        coeffs: ArrayLike,
        scales: ArrayLike,
        channels: int,
        *,
        arithmetic: Literal["df2-f64", "df2-f32"] = "df2-f64",
    ) -> BiquadCascade:
        """Make a cascade from coefficients in the layout of the VeeRg board's filter routine.

        Parameters
        ----------
        coeffs : array_like, shape (sections, 4)
            A row ``a1 a2 b1 b2`` for each section; ``b0`` and ``a0`` are 1. The rows may also be
            given as one flat list.
        scales : array_like, shape (sections,)
            The gain of each section.
        channels : int
            The number of signals to filter side by side, from 1 to 65,536.
        arithmetic : {"df2-f64", "df2-f32"}, default "df2-f64"
            Whether the routine computes in float64 or in float32.

        Returns
        -------
        BiquadCascade
            A filter that gives the same bits as the routine.

        Raises
        ------
        ValueError
            If the arrays do not have those shapes, or the filter is unstable.
        """
        one_of("arithmetic", arithmetic, _FIRMWARE_ARITHMETICS)
        sections = rows("coeffs", finite("coeffs", coeffs), 4, "a1 a2 b1 b2")
        gains = finite("scales", scales).ravel()
        if len(gains) != len(sections):
            raise ValueError(
                f"scales must have one number for each of {len(sections)} sections, "
                f"got {len(gains)}"
            )
        return cls._from_stored(np.column_stack([sections, gains]), 0, channels, arithmetic)

    @classmethod
    def from_cmsis(
        cls, coeffs: ArrayLike, post_shift: int, channels: int, *, arithmetic: ArithmeticName
    ) -> BiquadCascade:
        """Make a cascade from the numbers that a C program gives to Arm's CMSIS-DSP library.

        Parameters
        ----------
        coeffs : array_like
            The coefficient array as it stands in the C source, flat or with a row for each section.
            A section is ``b0 b1 b2 -a1 -a2``, or ``b0 0 b1 b2 -a1 -a2`` in Q15.
        post_shift : int
            The library's ``postShift``. Give 0 for the floating-point functions, which have none.
        channels : int
            The number of signals to filter side by side, from 1 to 65,536.
        arithmetic : {"df1-q15", "df1-q31", "df1-q31x64", "df1-f32", "df2t-f32-cmsis"}
            Which of the library's biquad functions the program calls.

        Returns
        -------
        BiquadCascade
            A filter that gives the same bits as that function.

        Raises
        ------
        ValueError
            If the numbers do not fit the layout or the type, or the filter is unstable.

        Examples
        --------
        >>> from eegdsp import BiquadCascade
        >>> coeffs = [1600, 0, 3199, 1600, 15447, -5461]
        >>> lowpass = BiquadCascade.from_cmsis(coeffs, 1, channels=1, arithmetic="df1-q15")
        >>> lowpass.process([16384, 0, 0, 0]).tolist()
        [1600, 4707, 5504, 3620]
        """
        one_of("arithmetic", arithmetic, _CMSIS_ARITHMETICS)
        values = stored("coeffs", coeffs, ARITHMETICS[arithmetic].dtype)
        if arithmetic == "df1-q15":
            padded = rows("coeffs", values, 6, "b0 0 b1 b2 -a1 -a2")
            if padded[:, 1].any():
                raise ValueError("the second number of each Q15 section is padding and must be 0")
            values = np.delete(padded, 1, axis=1)
        sections = rows("coeffs", values, 5, "b0 b1 b2 -a1 -a2")
        return cls._from_stored(sections, post_shift, channels, arithmetic)

    @classmethod
    def _from_stored(
        cls, coefficients: NDArray[Any], post_shift: int, channels: int, arithmetic: str
    ) -> BiquadCascade:
        settings = {
            "arithmetic": arithmetic,
            "post_shift": _checked_shift(post_shift, arithmetic),
            "coefficients": stored("coeffs", coefficients, ARITHMETICS[arithmetic].dtype).tolist(),
        }
        cascade = cls._from_settings(channels, settings)
        cascade._check_stability()
        return cascade

    def _describe(
        self, channels: int, arithmetic: str, post_shift: int, coefficients: ArrayLike
    ) -> Spec:
        kind = ARITHMETICS[one_of("arithmetic", arithmetic, ARITHMETICS)]
        values = stored("coefficients", coefficients, kind.dtype)
        sections = rows("coefficients", values, len(kind.row.split()), kind.row)
        integer("the number of sections", len(sections), 1, MAX_SECTIONS)
        return cascade_spec(sections, channels, arithmetic, _checked_shift(post_shift, arithmetic))

    @classmethod
    def _examples(cls, channels: int) -> dict[str, Stage]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PrecisionWarning)  # Coarse ones must agree too.
            names = get_args(ArithmeticName)
            return {name: cls(_EXAMPLE_SOS, channels, arithmetic=name) for name in names}

    def _transfer(self) -> list[Factor]:
        return factors_of(self.sos)

    def _check_stability(self) -> None:
        check_design(None, self.coefficients, self.post_shift, self.arithmetic)

    @property
    def arithmetic(self) -> ArithmeticName:
        """The name of the structure and number type, such as "df2-f64"."""
        return cast(ArithmeticName, self._settings["arithmetic"])

    @property
    def coefficients(self) -> NDArray[Any]:
        """The numbers that the C code holds, as a read-only array with a row for each section.

        A row is ``a1 a2 b1 b2 gain`` in "df2-f64" and "df2-f32", ``b0 b1 b2 a1 a2`` in "df2t-f64"
        and "df2t-f32", and ``b0 b1 b2 -a1 -a2`` in the others. In fixed point they are integers, in
        which 1 is ``2 ** (15 - post_shift)`` for Q15 and ``2 ** (31 - post_shift)`` for Q31, and
        the sections may be in another order than was given. "df1-q31-ef" adds two numbers to each
        row for its error feedback.
        """
        return self._spec.coefficients[0]

    @property
    def post_shift(self) -> int:
        """The number of integer bits in each fixed-point coefficient; 0 in floating point."""
        return self._spec.shift

    @property
    def sos(self) -> NDArray[np.float64]:
        """The filter that really runs, after rounding, as SciPy's sections, shape (sections, 6)."""
        return realised_sos(self.coefficients, self.post_shift, self.arithmetic)

    def set_zi(self, zi: ArrayLike) -> None:
        """Carry on as ``scipy.signal.sosfilt`` would from its state `zi`.

        The `state` of most arithmetics means something else, so do not assign `zi` to that.

        Parameters
        ----------
        zi : array_like, shape (sections, channels, 2)
            SciPy's state, which is converted if the arithmetic is "df2-f64" or "df2-f32". With one
            channel it may be shaped (sections, 2).

        Raises
        ------
        ValueError
            If `zi` has the wrong shape or is not finite, or the arithmetic has no such state. Those
            that begin with "df1" never have.

        Examples
        --------
        >>> from scipy import signal
        >>> from eegdsp import BiquadCascade, design
        >>> sos = design.lowpass(30, fs=250)
        >>> lowpass = BiquadCascade(sos, channels=1)
        >>> lowpass.set_zi(500 * signal.sosfilt_zi(sos))
        >>> lowpass.process([500, 500]).round(6).tolist()
        [500.0, 500.0]
        """
        if self._spec.state[0].rows != 2 * self._spec.size:
            raise ValueError(f'{self.arithmetic} cannot start from zi; use prime, or "df2t-f64"')
        words = self._by_section(finite("zi", zi), "zi")
        if self.arithmetic in _FIRMWARE_ARITHMETICS:
            words = df2_state(self.sos, words)
        self._restore([self._snapshot_of(words)])

    def _state_from(self, snapshot: Snapshot) -> NDArray[Any]:
        (words,), _ = snapshot
        return words.reshape(self._spec.size, -1, self.channels).transpose(0, 2, 1).copy()

    def _snapshot_from(self, state: ArrayLike) -> Snapshot:
        words = self._by_section(state, "state")
        # What `state` gave out is read-only, and needs no second look.
        is_suspect = self.arithmetic in _FIRMWARE_ARITHMETICS and words.flags.writeable
        if is_suspect and is_steady_zi(self.sos, words):
            warnings.warn(
                f"this state looks like SciPy's zi, which means something else in "
                f"{self.arithmetic} and would give a large transient; use set_zi(zi)",
                stacklevel=user_stacklevel(),
            )
        return self._snapshot_of(words)

    def _by_section(self, state: ArrayLike, name: str) -> NDArray[Any]:
        words, sections = np.asarray(state), self._spec.size
        if words.ndim == 2 and self.channels == 1:  # SciPy's zi for a 1-D signal
            words = words[:, None]
        shape = (sections, self.channels, self._spec.state[0].rows // sections)
        return checked_state(words, shape, name)

    def _snapshot_of(self, words: NDArray[Any]) -> Snapshot:
        count, dtype = self._spec.state[0]
        return [state_words(words.transpose(0, 2, 1).reshape(count, -1), dtype)], 0

    def __repr__(self) -> str:
        sections = plural(self._spec.size, "section")
        return (
            f"BiquadCascade(<{sections}>, channels={self.channels}, arithmetic={self.arithmetic!r})"
        )


def _checked_shift(post_shift: int, arithmetic: str) -> int:
    kind = ARITHMETICS[arithmetic]
    if not kind.is_fixed and post_shift != 0:
        raise ValueError(f"post_shift must be 0 in {arithmetic}, got {post_shift!r}")
    return integer("post_shift", post_shift, 0, 15 if kind.dtype == np.int16 else 30)
