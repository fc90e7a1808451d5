"""Why a log differs: repeat each common mistake, and see which gives the log."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.filters import Chain, Spec, runner
from eegdsp.firmware._logs._fused import fused_outputs
from eegdsp.firmware._logs._log import Log
from eegdsp.firmware._signals import Signal

_ADVICE = {
    "32-bit double": "On this chip double has 32 bits: mirror it with a float32 arithmetic.",
    "fused multiply-add": "Compile with -ffp-contract=off, and without -ffast-math.",
    "feedback sign": "SciPy subtracts a1 and a2, and CMSIS-DSP adds them: negate both.",
    "primed start": "The firmware primes with its first sample; this check starts from zero.",
}
_FEEDBACK_COLUMNS = {"df2": slice(0, 2), "df2t": slice(3, 5), "df1": slice(3, 5)}
_SAMPLES_TRIED = 256  # past the first difference
_LONGEST_TRIAL = 1 << 15
_FEWEST_SAMPLES = 8
_LAGS_TRIED = 64
_SAME_SIZE = 30  # Two ways to round differ from the ideal by amounts within this factor.


def likely_cause(
    chain: Chain, samples: NDArray[Any], expected: NDArray[Any], log: Log, channel: int, sample: int
) -> tuple[str, str]:
    """A name and an explanation, judged by the channel and sample that differ first."""
    row, end = slice(channel, channel + 1), sample + _SAMPLES_TRIED
    trials = list(_mistakes(chain, samples[:, : end * chain.decimation], row))
    for cause, output in trials:
        if log.agrees_with(output, row).all():
            return cause, f"Repeating that gives the log. {_ADVICE[cause]}"
    if lag := _lag(expected[row], log, row):
        when = f"{abs(lag)} sample(s) {'late' if lag > 0 else 'early'}"
        return "shift in time", f"The log has the right values, {when}."
    if lost := _lost(expected[row], log, row, sample):
        return "shift in time", f"The log lacks {lost} sample(s) here, and then agrees again."
    for other in range(chain.channels):
        if other != channel and log.agrees_with(expected[other : other + 1], row).all():
            return "channel order", f"Channel {channel} of the log is Python's channel {other}."
    end = min(end, expected.shape[1], log.values.shape[1])
    with np.errstate(all="ignore"):
        return _by_size(expected[channel, :end].astype(float), log.values[channel, :end], trials)


def _mistakes(
    chain: Chain, samples: NDArray[Any], row: slice
) -> Iterator[tuple[str, NDArray[Any]]]:
    variants = {"32-bit double": _narrowed, "feedback sign": _with_feedback_negated}
    for cause, change in variants.items():
        with np.errstate(all="ignore"):
            specs = [change(spec) for spec in chain._specs]
            if specs == list(chain._specs):
                continue
            try:
                output = runner(*specs).process(samples)
            except ValueError:  # The core refuses these coefficients, and so would the chip.
                continue
        yield cause, output[row]
    yield "primed start", Signal("input", samples, primed=True).through(chain)[row]
    if samples.shape[1] <= _LONGEST_TRIAL:
        for output in fused_outputs(chain._specs, samples, row.start):
            yield "fused multiply-add", output[row]


def _narrowed(spec: Spec) -> Spec:
    def narrow(dtype: np.dtype[Any]) -> np.dtype[Any]:
        return np.dtype(np.float32) if dtype == np.float64 else dtype

    if not spec.name.endswith("_f64"):
        return spec
    return replace(
        spec,
        name=spec.name.replace("_f64", "_f32"),
        input_dtype=narrow(spec.input_dtype),
        dtype=narrow(spec.dtype),
        coefficients=tuple(array.astype(np.float32) for array in spec.coefficients),
        state=tuple((rows, narrow(dtype)) for rows, dtype in spec.state),
    )


def _with_feedback_negated(spec: Spec) -> Spec:
    if not (columns := _FEEDBACK_COLUMNS.get(spec.name.split("_")[0])):
        return spec
    rows = spec.coefficients[0].copy()
    rows[:, columns] *= -1
    return replace(spec, coefficients=(rows,))


def _lag(expected: NDArray[Any], log: Log, row: slice) -> int:
    """How many samples late the log is, or 0 if no shift makes it agree."""
    middle = log.values.shape[1] // 2
    with np.errstate(all="ignore"):
        nearest = np.argsort(np.abs(expected[0] - log.values[row.start, middle]), kind="stable")
    for lag in sorted((middle - nearest[:_LAGS_TRIED]).tolist(), key=abs):
        shifted = expected[:, max(0, -lag) :]
        agrees = log.agrees_with(shifted, row, max(0, lag))
        if agrees.size >= _FEWEST_SAMPLES and agrees.all() and np.ptp(shifted[:, : agrees.size]):
            return int(lag)
    return 0


def _lost(expected: NDArray[Any], log: Log, row: slice, sample: int) -> int:
    """How many samples a serial link dropped at `sample`, or 0 if that does not explain it."""
    for lost in range(1, _LAGS_TRIED):
        later = expected[:, sample + lost :][:, :_FEWEST_SAMPLES]
        agrees = log.agrees_with(later, row, sample)
        if agrees.size == _FEWEST_SAMPLES and agrees.all() and later.min() < later.max():
            return lost
    return 0


def _by_size(
    expected: NDArray[Any], logged: NDArray[Any], trials: list[tuple[str, NDArray[Any]]]
) -> tuple[str, str]:
    """When nothing gives the log exactly: firmware written by hand rounds in its own order."""
    error, size = _rms(logged - expected), _rms(expected)
    factor = logged @ expected / (expected @ expected)
    if factor and abs(factor - 1) > 1e-3 and _rms(logged / factor - expected) < 1e-3 * size:
        return "scale", f"The log is {factor:.6g} times the output: check gains, shifts and units."
    for cause, output in trials:
        own_error = _rms(output[0, : len(expected)] - expected)
        is_rounding = cause in ("32-bit double", "fused multiply-add")
        if is_rounding and own_error / _SAME_SIZE < error < own_error * _SAME_SIZE:
            return cause, f"The error, {error:.2g} RMS, is of that size. {_ADVICE[cause]}"
    if np.isfinite(size) and not error < 1e6 * size:
        return "feedback sign", f"The log grows without bound. {_ADVICE['feedback sign']}"
    return "unknown", (
        f"The error is {error:.2g} RMS in a signal of {size:.2g}. Check that the chip had this "
        "input from zero state, with these coefficients, and lost no sample."
    )


def _rms(values: NDArray[Any]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
