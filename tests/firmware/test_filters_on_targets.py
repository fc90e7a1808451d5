import os
from pathlib import Path

import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, Convert, MovingAverage, design, devices, read
from eegdsp.firmware import _signals, verify_log
from eegdsp.firmware._emulation._tools import Unsupported
from eegdsp.firmware._signals import Signal
from eegdsp.firmware._verification import _chain_check, _suite
from eegdsp.firmware._verification._chain_check import ChainProgram, check_chain
from support import CSRC, VECTORS, assert_same_bits, require_tool
from support.filters import EXAMPLES, LEVELS, kernel_set
from support.firmware import ALL_TARGETS, TIMEOUT, on_every_target, supports

SUITE = _suite.chains()
BAND = np.vstack([design.highpass(1, fs=250), design.lowpass(45, fs=250)])
RECORDING = "text/gui_v5_blinks_alpha.txt"


@pytest.fixture(scope="module")
def real_microvolts():
    """Two channels of real EEG if it is at hand, so that no case has to be built twice."""
    folder = os.environ.get("EEGDSP_REAL_DATA")
    return read(Path(folder, RECORDING)).data[[0, 7], 1000:1100] if folder else None


def in_type(microvolts, dtype):
    if dtype.kind == "f":
        return microvolts.astype(dtype)
    counts = devices.get("cyton").to_counts(microvolts)
    return (counts if dtype == np.int32 else counts - counts.min(1, keepdims=True)).astype(dtype)


def assert_runs_as_python(builder, chain, signals):
    outputs = ChainProgram(builder, chain, TIMEOUT).outputs(signals)
    for signal, output in zip(signals, outputs, strict=True):
        fresh = chain.with_channels(chain.channels)
        if signal.primed:
            fresh.prime(signal.data[:, 0])
        assert output.size
        assert_same_bits(output, fresh.process(signal.data))


def test_the_suite_has_every_file_of_the_core():
    kernels = {f"eegdsp_{chain.stages[0]._spec.name}.c" for chain in SUITE.values()}
    assert kernels == {path.name for path in (CSRC / "core").glob("*.c")}


@pytest.mark.parametrize("case", SUITE)
@on_every_target
def test_every_kernel_is_equal_or_refused(builder_for, real_microvolts, target, case):
    chain, builder = SUITE[case], builder_for(target)
    if not (supports(target, chain.input_dtype) and supports(target, chain.dtype)):
        with pytest.raises(Unsupported, match="it has no float"):
            ChainProgram(builder, chain, TIMEOUT)
        return
    signals = _signals.built_in(chain)
    if real_microvolts is not None:
        signals.append(Signal("real", in_type(real_microvolts, chain.input_dtype)))
    assert_runs_as_python(builder, chain, signals)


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
@pytest.mark.parametrize(
    "case", ["veerg_250", "highpass_0p1_2000", "alpha_125", "impulse_to_subnormal"]
)
@pytest.mark.filterwarnings("ignore::eegdsp.PrecisionWarning")
def test_the_published_veerg_routine(builder_for, case, target, bits):
    with np.load(VECTORS / "veerg_biquad.npz") as vectors:
        coeffs, scales, x, y = (
            vectors[f"{case}/{key}"] for key in ("coeffs", "scales", "x", f"y_f{bits}")
        )
    channels = _suite.CHANNELS
    cascade = BiquadCascade.from_firmware(coeffs, scales, channels, arithmetic=f"df2-f{bits}")
    x, y = (np.broadcast_to(rows, (channels, rows.shape[1])) for rows in (x, y))
    program = ChainProgram(builder_for(target), Chain(cascade), TIMEOUT)
    assert_same_bits(program.outputs([Signal(case, x.astype(y.dtype))])[0], y)


@on_every_target
def test_a_real_recording_through_a_whole_chain(builder_for, real_data, target):
    counts = devices.get("cyton").to_counts(read(real_data / RECORDING).data)
    stages = [
        Convert(8, scale=64, input_dtype="int32", dtype="int32"),
        BiquadCascade(BAND, 8, arithmetic="df1-q31-ef"),
    ]
    if supports(target, "float32"):
        stages.append(BiquadCascade(design.notch(60, fs=250), 8, arithmetic="df2t-f32"))
    samples = {"avr": 250, "msp430": 64}.get(target, 1000)
    signal = Signal("recording", counts[:, :samples], primed=True)
    assert_runs_as_python(builder_for(target), Chain(*stages), [signal])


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
    assert_runs_as_python(builder_for("cortex-m4f"), chain, _signals.built_in(chain))


@pytest.mark.parametrize("target", ["avr", "msp430"])
@pytest.mark.parametrize("window", [4200, 65_537 // 2 + 5])
def test_a_chain_too_big_for_the_chip_is_refused(builder_for, target, window):
    with pytest.raises(Unsupported, match="does not fit"):
        ChainProgram(builder_for(target), Chain(MovingAverage(window, 2, dtype="uint16")), TIMEOUT)


def check(builder, chain):
    return check_chain(builder, "case", chain, _signals.built_in(chain), TIMEOUT)


def edit_export(monkeypatch, name, change):
    export = _chain_check.chain_files

    def edited(*arguments):
        files = export(*arguments)
        assert change(files[name]) != files[name]
        return {**files, name: change(files[name])}

    monkeypatch.setattr(_chain_check, "chain_files", edited)


@on_every_target
def test_one_flipped_coefficient_bit_is_caught(builder_for, monkeypatch, target):
    chain = SUITE["df1-q31"]
    stored = chain.stages[0].coefficients[1, 3]
    edit_export(monkeypatch, "chain.c", lambda text: text.replace(str(stored), str(stored ^ 1)))
    result = check(builder_for(target), chain)
    assert (result.status, result.difference.signal) == ("different", "noise")
    assert result.difference.expected != result.difference.actual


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

    edit_export(monkeypatch, "eegdsp_strict_float_impl.h", lambda text: "")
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
