"""Measuring a design in every arithmetic by running the real kernels."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from eegdsp import _checks
from eegdsp.design import _measure
from eegdsp.design._chains import microvolt_chain
from eegdsp.design._report import Inspection
from eegdsp.design._response import Response, chain_factors, pass_band
from eegdsp.filters import (
    ARITHMETICS,
    FIR,
    ArithmeticName,
    BiquadCascade,
    Chain,
    Filter,
    Floats,
    PrecisionWarning,
    factors_of,
    response_error,
    stability_margins,
)

CHEAPEST_FIRST: tuple[ArithmeticName, ...] = tuple(
    sorted(get_args(ArithmeticName), key=lambda name: ARITHMETICS[name].cost_rank)
)
# An ADS1299 at gain 24, with a large but common electrode offset; a tenth of its noise.
DEFAULT_INPUT_RANGE = 187_500.0
DEFAULT_OFFSET = 50_000.0
DEFAULT_NOISE = 20.0
DEFAULT_MAX_ERROR = 0.1

_MAX_SECTIONS = 128
_MIN_SPARE_BITS = 2
_MIN_MEASURED_SAMPLES = 8192


@dataclass(frozen=True)
class _Stimulus:
    x: Floats
    primed_on: Floats
    expected: Floats
    settled_from: int
    input_range: float


@dataclass(frozen=True)
class _Trial:
    cascade: BiquadCascade
    scale: float | None
    headroom: float | None
    error: float
    fault: str | None = None  # the warning that making or loading the cascade draws

    def meets(self, max_error: float) -> bool:
        fits = self.headroom is None or self.headroom >= 0
        return self.error <= max_error and fits and not self.fault


_Trials = dict[ArithmeticName, _Trial]
_Cost = Callable[[BiquadCascade, float | None], float]


@overload
def inspect(
    design: ArrayLike | BiquadCascade,
    /,
    *,
    fs: float,
    arithmetic: ArithmeticName | Literal["auto"] | None = ...,
    input_range: float = ...,
    offset: float | None = ...,
    noise: float = ...,
    signal: ArrayLike | None = ...,
    fixed_scale: float | None = ...,
    max_error: float = ...,
    _cost: _Cost | None = ...,
) -> Inspection: ...
@overload
def inspect(design: Filter, /, *, fs: float | None = ...) -> Response: ...
def inspect(
    design: ArrayLike | Filter,
    /,
    *,
    fs: float | None = None,
    arithmetic: ArithmeticName | Literal["auto"] | None = None,
    input_range: float = DEFAULT_INPUT_RANGE,
    offset: float | None = None,
    noise: float = DEFAULT_NOISE,
    signal: ArrayLike | None = None,
    fixed_scale: float | None = None,
    max_error: float = DEFAULT_MAX_ERROR,
    _cost: _Cost | None = None,
) -> Response:
    """Measure a filter's response and delay, and how well each arithmetic runs an IIR design.

    An arithmetic is a filter structure with a number type; `BiquadCascade` lists them. An IIR
    design is run in each of them on a test signal, and compared with a more precise reference. The
    options after `fs` are for that comparison, and other filters take none of them.

    Parameters
    ----------
    design : array_like, filter or Chain
        An IIR design of up to 128 sections, as an array of shape (sections, 6) or a
        `BiquadCascade`; or FIR taps (1-D), another filter or a `Chain`, with up to 16,384 taps in
        a stage.
    fs : float, optional
        The sample rate in Hz. It is needed unless the chain or filter states it.
    arithmetic : str, optional
        The arithmetic to report on in detail. By default it is that of a `BiquadCascade`, or else
        "df2-f64". "auto" takes the recommended one: the cheapest whose error is at most
        `max_error`, and which draws no `PrecisionWarning`.
    input_range : float, default 187500.0
        The largest input of either sign, in µV. The default is an ADS1299's at gain 24.
    offset : float, optional
        The electrode offset in the test signal, in µV. By default it is 50,000, or less in
        proportion to a smaller `input_range`.
    noise : float, default 20.0
        The white noise in the test signal, in µV RMS.
    signal : array_like, shape (samples,) or (channels, samples), optional
        A signal of your own in µV, to use in place of `offset` and `noise`. The error is that of
        its worst channel.
    fixed_scale : float, optional
        The µV in one count of a fixed-point `arithmetic`. By default two bits are left spare above
        `input_range`, or more if some input would otherwise overflow.
    max_error : float, default 0.1
        The largest error that is acceptable, in µV RMS.

    Returns
    -------
    Inspection or Response
        An `Inspection` of an IIR design, and a `Response` of anything else. Print it for a report.

    Raises
    ------
    ValueError
        If the design never settles, if `arithmetic` cannot run it, if "auto" finds none that is
        enough, if the test signal does not fit `input_range`, or if a stage has no frequency
        response because it is not linear or does not treat each channel alike and alone.

    Warns
    -----
    PrecisionWarning
        For each of the report's `Inspection.warnings`.

    Examples
    --------
    >>> from eegdsp import design
    >>> report = design.inspect(design.highpass(1, fs=250), fs=250, arithmetic="auto")
    >>> report.arithmetic, report.error < 0.1
    ('df1-q31-ef', True)
    >>> chain = report.chain(8)
    """
    if not isinstance(design, Filter) and np.ndim(design) == 1:
        if np.size(design) % 6 == 0 and (np.asarray(design)[3::6] == 1).all():
            raise ValueError("give second-order sections as shape (n, 6), or taps as FIR(taps, 1)")
        design = FIR(design, 1)
    if isinstance(design, Filter) and not isinstance(design, BiquadCascade):
        defaults = (DEFAULT_INPUT_RANGE, DEFAULT_NOISE, DEFAULT_MAX_ERROR)
        options = (arithmetic, offset, signal, fixed_scale)
        if (input_range, noise, max_error) != defaults or any(x is not None for x in options):
            raise ValueError("only fs applies here; the other options need a single IIR design")
        return _response_of(design, fs)

    fs = _checks.positive("fs", fs)
    input_range = _checks.positive("input_range", input_range)
    max_error = _checks.positive("max_error", max_error)
    given = design if isinstance(design, BiquadCascade) else None
    if arithmetic is None:
        arithmetic = "df2-f64" if given is None else given.arithmetic
    _checks.one_of("arithmetic", arithmetic, (*CHEAPEST_FIRST, "auto"))
    if fixed_scale is not None:
        fixed_scale = _checks.positive("fixed_scale", fixed_scale)
        if arithmetic == "auto" or not ARITHMETICS[arithmetic].is_fixed:
            raise ValueError(f"fixed_scale needs a fixed-point arithmetic, not {arithmetic}")

    sos = _sections_of(design)
    if signal is None:
        if offset is None:
            offset = DEFAULT_OFFSET * min(1, input_range / DEFAULT_INPUT_RANGE)
        stimulus = _noise_on_offset(sos, offset, _checks.positive("noise", noise), input_range)
    else:
        x = np.atleast_2d(_measure.as_signal(signal))
        offset = float(np.abs(x.mean(axis=1)).max())
        stimulus = _stimulus(sos, x, x[:, 0], 0, input_range)

    trials = _try_all(given or sos, stimulus, arithmetic, fixed_scale)
    recommended = _cheapest({k: v for k, v in trials.items() if v.meets(max_error)}, _cost)
    if arithmetic == "auto":
        if recommended is None:
            raise ValueError(_why_none(trials, max_error))
        arithmetic = recommended

    chosen = trials[arithmetic]
    realised = chosen.cascade.sos
    report = Inspection(
        cascade=chosen.cascade,
        design=sos,
        fs=fs,
        peak_gain=_measure.peak_gain(realised),
        response_error=response_error(sos, realised),
        pole_radius=_measure.pole_radius(realised),
        dc_leakage=abs(_measure.dc_gain(realised) * offset),
        pass_band_delay=pass_band(factors_of(realised), fs)[1],
        settling_time=_measure.settling_length(realised) / fs,
        input_range=input_range,
        offset=float(offset),
        fixed_scale=chosen.scale,
        headroom=chosen.headroom,
        errors={name: trials[name].error if name in trials else None for name in CHEAPEST_FIRST},
        max_error=max_error,
        recommended=recommended,
        _faults={name: trial.fault for name, trial in trials.items() if trial.fault},
    )
    for message in report.warnings:
        warnings.warn(message, PrecisionWarning, stacklevel=2)
    return report


def _response_of(design: Filter, fs: float | None) -> Response:
    chain = Chain(design, fs=design._fs if fs is None else fs, units=getattr(design, "units", None))
    if chain.fs is None:
        raise ValueError("this filter does not state its sample rate; give fs")
    return Response(_factors=chain_factors(chain), _fs=chain.fs)


def _cheapest(trials: _Trials, cost_of: _Cost | None) -> ArithmeticName | None:
    """`cost_of` measures a cascade and its scale on a chip: infinite if that cannot run it."""
    if cost_of is None:
        return next(iter(trials), None)
    costs = {name: cost_of(trial.cascade, trial.scale) for name, trial in trials.items()}
    possible = [name for name, cost in costs.items() if cost < math.inf]
    return min(possible, key=lambda name: (costs[name], trials[name].error), default=None)


def _why_none(trials: _Trials, max_error: float) -> str:
    if enough := [name for name, trial in trials.items() if trial.meets(max_error)]:
        return (
            f"only {' and '.join(enough)} would be within {max_error:g} µV, which the target "
            "cannot run as asked; allow more error, or fewer channels if memory is short"
        )
    least = min(trial.error for trial in trials.values() if not trial.fault)
    return f"no arithmetic is within {max_error:g} µV; the best has {least:.2g}"


def _sections_of(design: ArrayLike | BiquadCascade) -> Floats:
    if not isinstance(design, BiquadCascade):
        if np.ndim(design) != 2:
            raise ValueError(
                "inspect takes second-order sections, shape (n, 6), FIR taps, a filter or a Chain"
            )
        design = BiquadCascade(design, 1, arithmetic="df2t-f64")
    sos = design.sos
    _checks.integer("the number of sections to inspect", len(sos), 1, _MAX_SECTIONS)
    if stability_margins(sos).min() <= 0 or _measure.pole_radius(sos) >= 1:
        raise ValueError("a pole lies on the unit circle, so this filter never settles")
    with np.errstate(all="ignore"):
        gain = _measure.peak_gain(sos)
    if not 1e-100 < gain < 1e100:
        raise ValueError(f"the filter's peak gain is {gain:g}, so there is nothing to measure")
    return sos


def _noise_on_offset(sos: Floats, offset: float, noise: float, input_range: float) -> _Stimulus:
    if not abs(offset) + noise <= input_range:
        raise ValueError(
            f"an offset of {offset:g} µV with {noise:g} µV of noise does not fit the input range, "
            f"±{input_range:g} µV"
        )
    decay = _measure.decay_length(sos)
    x = np.random.default_rng(0).normal(offset, noise, decay + max(decay, _MIN_MEASURED_SAMPLES))
    x = x.clip(-input_range, input_range)
    # Where a coarse state gets stuck depends on where it starts, so try both primed and at rest.
    return _stimulus(sos, np.array([x, x]), np.array([offset, 0.0]), decay, input_range)


def _stimulus(
    sos: Floats, x: Floats, primed_on: Floats, settled_from: int, input_range: float
) -> _Stimulus:
    from scipy import signal

    if np.abs(x).max() > input_range:
        raise ValueError(
            f"signal reaches {np.abs(x).max():g} µV, outside input_range={input_range:g}"
        )
    # The offset bypasses the recursion, so the reference is finer than any kernel under test.
    start = primed_on[:, None]
    expected = signal.sosfilt(sos, x - start) + _measure.dc_gain(sos) * start
    return _Stimulus(x, primed_on, expected, settled_from, input_range)


def _try_all(
    design: Floats | BiquadCascade, stimulus: _Stimulus, chosen: str, scale: float | None
) -> _Trials:
    """A trial for each arithmetic that can run the design. The chosen one must."""
    trials = {}
    for name in CHEAPEST_FIRST:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PrecisionWarning)
            try:
                cascade = _in_arithmetic(design, name)
                cascade._check_stability()  # As loading its chain file will.
                trial = _run(cascade, stimulus, scale if name == chosen else None)
            except ValueError:
                if name == chosen:
                    raise
                continue
        faults = (str(each.message) for each in caught if each.category is PrecisionWarning)
        trials[name] = replace(trial, fault=next(faults, None))
    return trials


def _in_arithmetic(design: Floats | BiquadCascade, arithmetic: ArithmeticName) -> BiquadCascade:
    if not isinstance(design, BiquadCascade):
        return BiquadCascade(design, 1, arithmetic=arithmetic)
    if design.arithmetic == arithmetic:
        return design.with_channels(1)
    return BiquadCascade(design.sos, 1, arithmetic=arithmetic)


def _run(cascade: BiquadCascade, stimulus: _Stimulus, scale: float | None) -> _Trial:
    headroom = None
    if ARITHMETICS[cascade.arithmetic].is_fixed:
        full_scale = 2.0 ** (8 * cascade.dtype.itemsize - 1)
        gain = _measure.worst_case_gain(cascade.sos)
        if scale is None:
            spare_bits = max(_MIN_SPARE_BITS, math.ceil(math.log2(gain)))
            scale = stimulus.input_range * 2.0**spare_bits / full_scale
        headroom = _measure.decibels(scale * full_scale / (gain * stimulus.input_range))
    chain = microvolt_chain(cascade, scale, len(stimulus.x), None)
    chain.prime(stimulus.primed_on)
    errors = (chain.process(stimulus.x) - stimulus.expected)[:, stimulus.settled_from :]
    if not np.isfinite(errors).all():
        raise ValueError(f"the signal overflows {cascade.arithmetic}; use df2t-f64")
    return _Trial(cascade, scale, headroom, float(np.sqrt(np.mean(errors**2, axis=1).max())))
