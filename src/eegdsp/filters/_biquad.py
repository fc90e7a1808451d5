"""Biquad cascades in every arithmetic."""

from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer, one_of
from eegdsp.filters._arguments import finite, rows, stored
from eegdsp.filters._arithmetics import ARITHMETICS, VEERG
from eegdsp.filters._base import Snapshot, Stage, checked_state, state_words
from eegdsp.filters._precision import check_design
from eegdsp.filters._quantise import quantise, realised_sos
from eegdsp.filters._spec import Spec

MAX_SECTIONS = 4096

_FIRMWARE_ARITHMETICS = [name for name, kind in ARITHMETICS.items() if kind.row == VEERG]
_CMSIS_ARITHMETICS = [name for name, kind in ARITHMETICS.items() if kind.cmsis_function]


def as_sos(sos: ArrayLike) -> NDArray[np.float64]:
    """SciPy's second-order sections, checked."""
    if isinstance(sos, tuple) and len(sos) == 2 and all(isinstance(p, np.ndarray) for p in sos):
        raise ValueError('this looks like (b, a); design with output="sos", or use signal.tf2sos')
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
        channels,
        kind.dtype,
        kind.dtype,
        coefficients=(coefficients,),
        state=((kind.state_words * len(coefficients), kind.state_dtype),),
        size=len(coefficients),
        shift=post_shift,
    )


@final
class BiquadCascade(Stage):
    """An IIR filter made of second-order sections.

    `sos` has SciPy's rows, b0 b1 b2 1 a1 a2. `arithmetic` names the structure and number type, and
    so fixes every output bit: df2-f64, df2-f32, df2t-f64, df2t-f32, df2t-f32-cmsis, df1-f32,
    df1-q15, df1-q31, df1-q31x64 or df1-q31-ef. A design that is unstable once rounded is refused,
    and one that is badly degraded draws a PrecisionWarning.

    `state` is (sections, channels, words); for df2t that is SciPy's `zi`.
    """

    def __init__(self, sos: ArrayLike, channels: int, *, arithmetic: str = "df2-f64") -> None:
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
    def from_firmware(
        cls, coeffs: ArrayLike, scales: ArrayLike, channels: int, *, arithmetic: str = "df2-f64"
    ) -> "BiquadCascade":
        """Mirror the VeeRg routine: rows a1 a2 b1 b2, with b0 = a0 = 1, and a scale for each."""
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
        cls, coeffs: ArrayLike, post_shift: int, channels: int, *, arithmetic: str
    ) -> "BiquadCascade":
        """Mirror CMSIS-DSP: its array b0 b1 b2 -a1 -a2 (Q15: b0 0 b1 b2 -a1 -a2) and shift.

        The floating-point functions have no shift, so give 0 for df1-f32 and df2t-f32-cmsis.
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
    ) -> "BiquadCascade":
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

    def _check_stability(self) -> None:
        check_design(None, self.coefficients, self.post_shift, self.arithmetic)

    @property
    def arithmetic(self) -> str:
        """The structure and number type."""
        return str(self._settings["arithmetic"])

    @property
    def coefficients(self) -> NDArray[Any]:
        """The numbers that the C core holds, a row for each section, as its headers describe."""
        return self._spec.coefficients[0]

    @property
    def post_shift(self) -> int:
        """The integer bits of fixed-point coefficients; 0 in floating point."""
        return self._spec.shift

    @property
    def sos(self) -> NDArray[np.float64]:
        """The filter that runs, after rounding, as SciPy's second-order sections."""
        return realised_sos(self.coefficients, self.post_shift, self.arithmetic)

    def _state_from(self, snapshot: Snapshot) -> NDArray[Any]:
        (words,), _ = snapshot
        return words.reshape(self._spec.size, -1, self.channels).transpose(0, 2, 1).copy()

    def _snapshot_from(self, state: ArrayLike) -> Snapshot:
        (count, dtype), sections = self._spec.state[0], self._spec.size
        words = np.asarray(state)
        if words.ndim == 2 and self.channels == 1:  # SciPy's zi for a 1-D signal
            words = words[:, None]
        words = checked_state(words, (sections, self.channels, count // sections))
        return [state_words(words.transpose(0, 2, 1).reshape(count, -1), dtype)], 0

    def __repr__(self) -> str:
        sections = f"{self._spec.size} section{'s' * (self._spec.size > 1)}"
        return (
            f"BiquadCascade(<{sections}>, channels={self.channels}, arithmetic={self.arithmetic!r})"
        )


def single_sections(cascade: BiquadCascade) -> list[BiquadCascade]:
    """A filter for each section, in zero state. In series they give the cascade's bits."""
    return [
        cascade._from_settings(cascade.channels, cascade._settings | {"coefficients": [row]})
        for row in cascade.coefficients.tolist()
    ]


def _checked_shift(post_shift: int, arithmetic: str) -> int:
    kind = ARITHMETICS[arithmetic]
    if not kind.is_fixed and post_shift != 0:
        raise ValueError(f"post_shift must be 0 in {arithmetic}, got {post_shift!r}")
    return integer("post_shift", post_shift, 0, 15 if kind.dtype == np.int16 else 30)
