"""Exported cascades on emulated CPUs, beside hand-written C and CMSIS-DSP. Counts, not times."""

from pathlib import Path

import numpy as np
import pytest

from eegdsp import BiquadCascade, Chain, design
from eegdsp.firmware._emulate._build import Builder
from eegdsp.firmware._emulate._run import emulate
from eegdsp.firmware._emulate._targets import TARGETS
from eegdsp.firmware._emulate._tools import MissingTool
from eegdsp.firmware._export._c_text import c_type, constant_array
from eegdsp.firmware._export._folder import chain_files
from eegdsp.firmware._signals import Signal, built_in
from eegdsp.firmware._sources import EMULATED
from eegdsp.firmware._verify._chain import ChainProgram
from support import assert_same_bits, cmsis

pytestmark = pytest.mark.filterwarnings("ignore::eegdsp.PrecisionWarning")

PEERS = Path(__file__).with_name("chip_peers")
CHANNELS, FRAMES, TIMEOUT = 8, 32, 120
SOS = np.vstack(
    [design.highpass(1, fs=250), design.lowpass(45, fs=250, order=4), design.notch(50, fs=250)]
)
ARITHMETICS = ["df1-q15", "df1-q31", "df1-q31-ef", "df2t-f32"]
CMSIS = {  # its function and its instance
    "df1-q15": ("arm_biquad_cascade_df1_q15", "arm_biquad_casd_df1_inst_q15"),
    "df1-q31": ("arm_biquad_cascade_df1_q31", "arm_biquad_casd_df1_inst_q31"),
    "df2t-f32": ("arm_biquad_cascade_df2T_f32", "arm_biquad_cascade_df2T_instance_f32"),
}
LIMITS = {  # work a sample and section
    "cortex-m4f": {"df1-q15": 30, "df1-q31": 21, "df1-q31-ef": 38, "df2t-f32": 15},
    "cortex-m0plus": {"df1-q15": 75, "df1-q31": 180, "df1-q31-ef": 220},
    "avr": {"df1-q15": 400, "df1-q31-ef": 1200},
}
CASES = [
    (name, arithmetic)
    for name, target in TARGETS.items()
    for arithmetic in ARITHMETICS
    if not (arithmetic.endswith("f32") and "float32" in target.lacks)
]


def pytest_generate_tests(metafunc):
    cases = [("cortex-m4f", "df1-q15")] if metafunc.config.getoption("--smoke") else CASES
    metafunc.parametrize(("target", "arithmetic"), cases)


@pytest.fixture(scope="module")
def builders():
    return {}


@pytest.fixture
def builder(builders, tmp_path_factory, target):
    if target not in builders:
        cc = "arm-none-eabi-gcc" if target.startswith("cortex") else None
        try:
            builders[target] = Builder(TARGETS[target], tmp_path_factory.mktemp(target), cc=cc)
        except MissingTool as error:
            pytest.skip(str(error))
    return builders[target]


def peer_work(builder, cascade, rows, x, sources, *flags, block=1):
    """Mean work a sample and section, once the peer's output is known to be right."""
    settings = {
        cascade.arithmetic.upper().replace("-", "_"): 1,
        "CHANNELS": CHANNELS,
        "SECTIONS": len(SOS),
        "POST_SHIFT": cascade.post_shift,
        "BLOCK": block,
    }
    lines = [f"#define {key} {value}" for key, value in settings.items()]
    lines += [f"typedef {c_type(cascade.dtype)} sample;", constant_array("coefficients", rows)]
    (builder.folder / "settings.h").write_text("\n".join(lines) + "\n")
    flags = *flags, f"-I{builder.folder}", f"-I{EMULATED}", "-ffp-contract=off"
    program, *libraries = sources
    objects = [builder.compile_library(library, *flags) for library in libraries]
    image = builder.link([builder.compile(program, *flags), *objects])
    calls = x.reshape(CHANNELS, -1, block).transpose(1, 0, 2)
    run = emulate(image, calls.tobytes(), timeout=TIMEOUT, timed=True)
    y = np.hstack(np.frombuffer(run.output, x.dtype).reshape(calls.shape))
    expected = Signal("noise", x).through(Chain(cascade))
    if x.dtype.kind == "f":  # CMSIS-DSP adds in another order.
        np.testing.assert_allclose(y, expected, atol=1e-4 * np.abs(x).max())
    else:
        assert_same_bits(y, expected)
    return run.costs.sum() / x.size / len(SOS)


def cmsis_work(builder, cascade, x, block):
    function, instance = CMSIS[cascade.arithmetic]
    rows = cascade.coefficients
    if cascade.arithmetic == "df1-q15":
        rows = np.insert(rows, 1, 0, axis=1)
    elif cascade.arithmetic == "df2t-f32":
        rows = rows * np.float32([1, 1, 1, -1, -1])
    flags = [f"-DFUNCTION={function}", f"-DINSTANCE={instance}", f"-I{PEERS}", "-fbuiltin"]
    flags += [flag for flag in cmsis.flags() if flag.startswith("-I")]
    if block > 1:
        flags.append("-DARM_MATH_LOOPUNROLL")
    if not builder.target.name.startswith(("cortex", "avr")):
        flags.append(f"-I{PEERS / 'no_libc'}")
    sources = [PEERS / "cmsis.c", cmsis.filtering_function(function)]
    return peer_work(builder, cascade, rows, x, sources, *flags, block=block)


def block_work(builder, chain, x):
    """Mean work a sample and section of the exported block call, whose bits must be the step's."""
    for name, text in chain_files(chain, "chain").items():
        (builder.folder / name).write_text(text)
    flags = f"-I{builder.folder}", f"-I{EMULATED}", f"-DBLOCK={FRAMES}"
    sources = PEERS / "blocks.c", builder.folder / "chain.c"
    image = builder.link([builder.compile(source, *flags) for source in sources])
    run = emulate(image, x.T.tobytes(), timeout=TIMEOUT, timed=True)
    y = np.frombuffer(run.output, x.dtype).reshape(-1, CHANNELS).T
    assert_same_bits(y, Signal("noise", x).through(chain))
    return run.costs.sum() / x.size / len(SOS)


def test_chip(benchmark, builder, target, arithmetic):
    cascade = BiquadCascade(SOS, CHANNELS, arithmetic=arithmetic)
    chain = Chain(cascade)
    noise, _, extremes, _ = built_in(chain)
    signals = [Signal("noise", x := noise.data[:, :FRAMES]), extremes]
    program = ChainProgram(builder, chain, TIMEOUT)

    benchmark.group = "chips"
    run = benchmark.pedantic(lambda: program._run(signals, timed=True), rounds=1)
    y = np.frombuffer(run.output, x.dtype).reshape(-1, CHANNELS).T
    assert_same_bits(y, np.hstack([signal.through(chain) for signal in signals]))

    rivals = {
        "by hand": peer_work(builder, cascade, cascade.coefficients, x, [PEERS / "by_hand.c"])
    }
    if arithmetic in CMSIS:
        rivals["CMSIS, a frame"] = cmsis_work(builder, cascade, x, 1)
        rivals["CMSIS, blocks"] = cmsis_work(builder, cascade, x, FRAMES)
    limits = {
        "work": LIMITS.get(target, {}).get(arithmetic),
        "block_work": rivals.get("CMSIS, blocks"),
    }
    benchmark.extra_info.update(
        case=f"{arithmetic} on {target}",
        target=target,
        arithmetic=arithmetic,
        work=run.costs[:FRAMES].mean() / CHANNELS / len(SOS),
        block_work=block_work(builder, chain, x),
        rivals=rivals,
        channels_a_second=TARGETS[target].clock / (run.costs.max() / CHANNELS),
        limits={name: limit for name, limit in limits.items() if limit},
    )
