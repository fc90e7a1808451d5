import functools
import itertools
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

from eegdsp import (
    BiquadCascade,
    Chain,
    Convert,
    Downsample,
    Mix,
    MovingAverage,
    Pointwise,
    PrecisionWarning,
    design,
    devices,
    read,
)
from eegdsp.firmware import _signals, verify_log
from eegdsp.firmware._emulate._tools import Unsupported
from eegdsp.firmware._signals import Signal
from eegdsp.firmware._verify import _chain, _suite
from eegdsp.firmware._verify._chain import ChainProgram, check_chain
from support import CSRC, VECTORS, assert_same_bits, require_tool
from support.chains import CoreOnly, is_specialised, run_chains
from support.filters import EXAMPLES, LEVELS, hard_roots, kernel_set
from support.firmware import (
    ALL_TARGETS,
    TIMEOUT,
    on_every_emulator,
    on_every_target,
    supports,
)

SUITE = _suite.chains()
BAND = np.vstack([design.highpass(1, fs=250), design.lowpass(45, fs=250)])
RECORDING = "text/gui_v5_blinks_alpha.txt"
VEERG_CASES = ["veerg_250", "highpass_0p1_2000", "alpha_125", "impulse_to_subnormal"]
WIDER, NARROWER = [[1, 0], [0.5, -0.25], [0, -1]], [[0.3, 0.3, 0.3]]
SMOOTH = design.lowpass(30, fs=250, order=2)
# Blocks and single frames take other ways through an export, which depend on its last stages.
MIXING = {
    "cascades of three widths": Chain(
        BiquadCascade(SMOOTH, 2, arithmetic="df1-q31"),
        Mix(WIDER, dtype="int32"),
        BiquadCascade(SMOOTH, 3, arithmetic="df1-q31"),
        Mix(NARROWER, dtype="int32"),
        BiquadCascade(SMOOTH, 1, arithmetic="df1-q31"),
    ),
    "wider, with a cast": Chain(
        Mix(WIDER, dtype="int32"),
        Downsample(2, 3, dtype="int32"),
        BiquadCascade(SMOOTH, 3, arithmetic="df2t-f32"),
    ),
    "wider inside": Chain(
        Mix(WIDER, dtype="int32"),
        MovingAverage(3, 3, dtype="int32"),
        Mix(np.transpose(WIDER), dtype="int32"),
        BiquadCascade(SMOOTH, 2, arithmetic="df1-q31"),
        Mix([[0, 1], [1, 0]], dtype="int32"),
    ),
}


@functools.cache
def real_microvolts():
    folder = os.environ.get("EEGDSP_REAL_DATA")
    return read(Path(folder, RECORDING)).data if folder else None


def in_type(microvolts, dtype):
    if dtype.kind == "f":
        return microvolts.astype(dtype)
    counts = devices.get("cyton").to_counts(microvolts)
    return (counts if dtype == np.int32 else counts - counts.min(1, keepdims=True)).astype(dtype)


def by_python(chain, signals):
    outputs = []
    for signal in signals:
        fresh = chain.with_channels(chain.channels)
        if signal.primed:
            fresh.prime(signal.data[:, 0])
        outputs.append(fresh.process(signal.data))
        assert outputs[-1].size
    return chain, signals, np.hstack(outputs)


@functools.cache
def common_cases():
    """By name: a chain, its signals, and the output that they must give on every target."""
    cases, real = {}, real_microvolts()
    for name, chain in SUITE.items():
        signals = _signals.built_in(chain)
        if real is not None:
            signals.append(Signal("real", in_type(real[[0, 7], 1000:1100], chain.input_dtype)))
        cases[name] = by_python(chain, signals)
    with np.load(VECTORS / "veerg_biquad.npz") as vectors, warnings.catch_warnings():
        warnings.simplefilter("ignore", PrecisionWarning)
        for name, bits in itertools.product(VEERG_CASES, (64, 32)):
            coeffs, scales, x, y = (
                vectors[f"{name}/{key}"] for key in ("coeffs", "scales", "x", f"y_f{bits}")
            )
            cascade = BiquadCascade.from_firmware(coeffs, scales, 2, arithmetic=f"df2-f{bits}")
            x, y = (np.broadcast_to(rows, (2, rows.shape[1])) for rows in (x, y))
            cases[name, bits] = Chain(cascade), [Signal(name, x.astype(y.dtype))], y
    for dtype in ("float64", "float32"):
        x, y = hard_roots(dtype, 40)
        cases["roots", dtype] = (
            Chain(Pointwise("sqrt", 1, dtype=dtype)),
            [Signal("x", x[None])],
            y[None],
        )
    for name, chain in MIXING.items():
        cases[name] = by_python(chain, _signals.built_in(chain)[:2])
    return cases


def whole_chain_case(target):
    counts = devices.get("cyton").to_counts(real_microvolts())
    stages = [
        Convert(8, scale=64, input_dtype="int32", dtype="int32"),
        BiquadCascade(BAND, 8, arithmetic="df1-q31-ef"),
    ]
    if supports(target, "float32"):
        stages.append(BiquadCascade(design.notch(60, fs=250), 8, arithmetic="df2t-f32"))
    samples = {"avr": 250, "msp430": 64}.get(target, 1000)
    return by_python(Chain(*stages), [Signal("recording", counts[:, :samples], primed=True)])


def can_run(target, chain):
    return supports(target, chain.input_dtype) and supports(target, chain.dtype)


@pytest.fixture(scope="module")
def outputs_on(builder_for):
    """By case: a target's output and the expected one. The cases share a build and a run."""

    @functools.cache
    def run(target):
        cases = {name: case for name, case in common_cases().items() if can_run(target, case[0])}
        for name in [name for name in SUITE if name in cases and is_specialised(SUITE[name])]:
            cases[name, "core"] = CoreOnly(SUITE[name]), *cases[name][1:]
        if real_microvolts() is not None:
            cases["whole chain"] = whole_chain_case(target)
        jobs = [case[:2] for case in cases.values()]
        builds = [jobs[:12], jobs[12:]] if target == "msp430" else [jobs]  # Its flash is small.
        outputs = [y for build in builds for y in run_chains(builder_for(target), build)]
        return {name: (y, cases[name][2]) for name, y in zip(cases, outputs, strict=True)}

    return run


def test_the_suite_has_every_file_of_the_core():
    kernels = {f"eegdsp_{chain.stages[0]._spec.name}.c" for chain in SUITE.values()}
    assert kernels == {path.name for path in (CSRC / "core").glob("*.c")}


@pytest.mark.parametrize("case", [("roots", "float64"), ("roots", "float32"), *MIXING], ids=str)
@on_every_target
def test_exact_roots_and_chains_that_change_their_channels(outputs_on, target, case):
    assert (case in outputs_on(target)) == can_run(target, common_cases()[case][0])
    if case in outputs_on(target):
        assert_same_bits(*outputs_on(target)[case])


@pytest.mark.parametrize("case", SUITE)
@on_every_target
def test_every_kernel_is_equal_or_refused(builder_for, outputs_on, target, case):
    if can_run(target, SUITE[case]):
        assert_same_bits(*outputs_on(target)[case])
        if is_specialised(SUITE[case]):
            assert_same_bits(*outputs_on(target)[case, "core"])
    else:
        with pytest.raises(Unsupported, match="it has no float"):
            ChainProgram(builder_for(target), SUITE[case], TIMEOUT)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_built_in_signals_reach_subnormals_infinities_and_nans(dtype):
    chain = SUITE[f"df2-f{dtype[-2:]}"]
    outputs = {signal.name: signal.through(chain) for signal in _signals.built_in(chain)}
    tail = np.abs(outputs["subnormal tail"])
    assert ((tail > 0) & (tail < np.finfo(dtype).tiny)).sum() > 20
    assert 0 < (~np.isfinite(outputs["extremes"])).mean() < 0.2


@pytest.mark.parametrize(
    ("target", "bits"),
    [(name, bits) for name in ALL_TARGETS for bits in (64, 32) if supports(name, f"float{bits}")],
)
@pytest.mark.parametrize("case", VEERG_CASES)
def test_the_published_veerg_routine(outputs_on, case, target, bits):
    assert_same_bits(*outputs_on(target)[case, bits])


@on_every_target
@pytest.mark.usefixtures("real_data")
def test_a_real_recording_through_a_whole_chain(outputs_on, target):
    assert_same_bits(*outputs_on(target)["whole chain"])


@pytest.mark.parametrize(
    ("target", "dtype"), [("avr", "f4"), ("cortex-m0plus", "f4"), ("cortex-m0plus", "f8")]
)
def test_subnormal_means_are_rounded_well_where_the_library_does_not(
    builder_for, rng, target, dtype
):
    window, limits = 6, np.finfo(dtype)
    sums = rng.normal(0, 1, (2, 300)) * 2.0 ** rng.integers(-limits.nmant, 4, (2, 300))
    sums = (sums * float(limits.tiny)).astype(dtype)
    x = np.zeros((2, 300 * window), dtype)
    x[:, ::window] = sums
    chain = Chain(MovingAverage(window, 2, dtype=dtype))
    (means,) = ChainProgram(builder_for(target), chain, TIMEOUT).outputs([Signal("tiny", x)])
    assert_same_bits(means[:, ::window], (sums + 0) / sums.dtype.type(window))
    for level in LEVELS:  # The vector kernels use the CPU's own division.
        with kernel_set(level):
            wide = chain.with_channels(16).process(np.tile(x, (8, 1)))
        assert_same_bits(wide, np.tile(means, (8, 1)))


def test_a_chain_of_mixed_types_with_casts_and_decimation(builder_for):
    chain = EXAMPLES["mixed-chain"](3)
    _, signals, expected = by_python(chain, _signals.built_in(chain))
    assert_same_bits(run_chains(builder_for("cortex-m4f"), [(chain, signals)])[0], expected)


@pytest.mark.parametrize("target", ["avr", "msp430"])
@pytest.mark.parametrize("window", [4200, 65_537 // 2 + 5])
def test_a_chain_too_big_for_the_chip_is_refused(builder_for, target, window):
    with pytest.raises(Unsupported, match="does not fit"):
        ChainProgram(builder_for(target), Chain(MovingAverage(window, 2, dtype="uint16")), TIMEOUT)


def check(builder, chain):
    return check_chain(builder, "case", chain, _signals.built_in(chain), TIMEOUT)


def edit_export(monkeypatch, name, change):
    export = _chain.chain_files

    def edited(*arguments):
        files = export(*arguments)
        assert change(files[name]) != files[name]
        return {**files, name: change(files[name])}

    monkeypatch.setattr(_chain, "chain_files", edited)


@on_every_emulator
def test_one_flipped_coefficient_bit_is_caught(builder_for, monkeypatch, target):
    chain = SUITE["df1-q31"]
    stored = chain.stages[0].coefficients[1, 3]
    edit_export(monkeypatch, "chain.c", lambda text: text.replace(str(stored), str(stored ^ 1)))
    result = check(builder_for(target), chain)
    assert (result.status, result.difference.signal) == ("different", "noise")
    assert result.difference.expected != result.difference.actual


@on_every_emulator
def test_a_fault_in_the_block_form_alone_is_caught(builder_for, monkeypatch, target):
    call = "stage1_state, in, out, frames"
    edit_export(monkeypatch, "chain.c", lambda text: text.replace(call, f"{call} - 1"))
    result = check(builder_for(target), SUITE["df1-q31"])
    assert (result.status, result.difference.signal) == ("different", "noise in blocks")
    assert result.difference.sample == 6


def assert_fusing_is_caught_and_named(builder, chain):
    assert check(builder, chain).status == "different"
    noise = _signals.built_in(chain)[0]
    (logged,) = ChainProgram(builder, chain, TIMEOUT).outputs([noise])
    comparison = verify_log(chain, noise.data, logged)
    assert comparison.cause == "fused multiply-add"
    assert "gives the log" in comparison.explanation


@pytest.mark.parametrize("case", ["df2-f32", "df2t-f32", "fir float32"])
def test_gcc_at_its_defaults_fuses_but_for_the_pragma(builder_for, monkeypatch, case):
    gcc = require_tool("arm-none-eabi-gcc", apt="gcc-arm-none-eabi libnewlib-arm-none-eabi")
    assert check(builder_for("cortex-m4f", cc=gcc), SUITE[case]).status == "equal"

    edit_export(monkeypatch, "chain.c", lambda text: text.replace("#pragma GCC optimize", "// "))
    unprotected = builder_for("cortex-m4f", cc=gcc, cflags="-DWITHOUT_THE_PRAGMA")
    assert_fusing_is_caught_and_named(unprotected, SUITE[case])


@pytest.mark.parametrize(
    ("target", "cc"), [("avr", "avr-gcc"), ("cortex-m4f", "arm-none-eabi-gcc")]
)
def test_the_flags_of_an_arduino_build_keep_the_bits(builder_for, target, cc):
    builder = builder_for(target, cc=require_tool(cc, apt=f"gcc-{cc[:-4]}"), cflags="-Os -flto")
    result = check(builder, SUITE["df2t-f32"])
    assert result.status == "equal"
    assert result.cost.flash > 200
    assert result.cost.mean > 4 * 9  # the operations of two sections on two channels


def test_a_flag_that_overrides_the_pragma_is_caught(builder_for):
    # Clang holds fusing to be slow on a Cortex-M4, and needs telling that it is not.
    flags = "-ffp-contract=fast -Xclang -target-feature -Xclang -slowfpvfmx"
    builder = builder_for("cortex-m4f", cflags=flags)
    assert_fusing_is_caught_and_named(builder, SUITE["df2-f32"])
