"""What export specialises, against the core that defines it."""

import functools
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from eegdsp import BiquadCascade, Chain, CICDecimator, Convert, MovingAverage
from eegdsp.firmware import _signals, export
from eegdsp.firmware._emulate._run import emulate
from eegdsp.firmware._export._cascade_code import HEADROOM, SYMMETRIC, row_flags
from eegdsp.firmware._signals import Signal, as_requests
from eegdsp.firmware._sources import EMULATED
from support import SANITIZE, STRICT_C, assert_same_bits, require_tool
from support.chains import named, outputs_of, requests_for, run_chains, write_chains
from support.firmware import INCLUDES, TIMEOUT

pytestmark = pytest.mark.filterwarnings("ignore::eegdsp.PrecisionWarning")

LETTERS = {"df1_q15": "s", "df1_q31": "q", "df1_q31x64": "w", "df1_q31_ef": "e"}
CASES = 1500
# One for each header of primitives and each compiler that reads it, and one with none.
BUILDS = [
    ("avr", "avr-gcc", "-Os"),
    ("cortex-m0plus", "arm-none-eabi-gcc", "-Os"),
    ("cortex-m0plus", None, ""),
    ("cortex-m4f", "arm-none-eabi-gcc", "-Os"),
    ("cortex-m4f", None, "-Os"),
    ("cortex-m0plus", None, "-DEEGDSP_NO_ASSEMBLY"),
]


def build(builder_for, target, cc, cflags):
    options = {"cc": cc} if cc else {}
    return builder_for(target, **options, **({"cflags": cflags} if cflags else {}))


def full_range(rng, bits, shape):
    """Values of every size, with many at the rails and at the edges of a half word."""
    top = 2 ** (bits - 1)
    values = rng.integers(-top, top, shape) >> rng.choice([0, 0, 0, 1, 2, 7, bits - 9], shape)
    edges = [-top, -top, top - 1, top - 1, 1 - top, 0, -1, 1, 2 ** (bits // 2 - 1), -256, 255]
    return np.where(rng.random(shape) < 0.3, rng.choice(edges, shape), values)


@functools.cache
def section_requests(name):
    """Any coefficients that the exporter would accept, with any state."""
    rng, bits = np.random.default_rng(15), 16 if name == "df1_q15" else 32
    requests = []
    while len(requests) < CASES:
        row, samples, own = (full_range(rng, bits, n) for n in (7, 5, 2))
        shift = int(rng.choice([bits - 1, bits - 2, bits - 2, rng.integers(1, bits)]))
        row[2], row[5:] = rng.choice([row[0], row[2]]), rng.integers(-2, 3, 2)
        if rng.random() < 0.4:  # The largest sum that this row can make, or nearly.
            samples = np.where(row[:5] * rng.choice([-1, 1]) < 0, -1, 1) * (2 ** (bits - 1) - 1)
            samples -= np.sign(samples) * rng.integers(0, 2 ** rng.integers(bits - 1), 5)
        if name == "df1_q31_ef":
            own >>= 32 - shift
        if (proven := row_flags(name, shift, row.tolist())) is not None:
            flags = (SYMMETRIC in proven) + 2 * (HEADROOM in proven)
            requests.append([*row, shift, flags, *samples, *own])
    return np.array(requests, np.int32)


def test_the_requests_reach_every_guard():
    rows = section_requests("df1_q31_ef").astype(object)
    assert set(rows[:, 8]) == set(section_requests("df1_q15")[:, 8]) == {0, 1, 2, 3}
    sums, limits = (rows[:, :5] * rows[:, 9:14]).sum(axis=1), 2 ** (31 + rows[:, 7])
    assert (abs(sums) < limits).sum() > CASES / 4
    assert (abs(sums) > 2**63).sum() > 20
    assert (abs(sums) > 2**64 - limits).sum() > 2, "wrapped so far that the output seems to fit"


@pytest.mark.parametrize(("target", "cc", "cflags"), BUILDS)
def test_primitives_and_sections_equal_their_definitions(builder_for, rng, target, cc, cflags):
    operands = full_range(rng, 32, (CASES, 16)).astype(np.int32)
    operands[:, 5], operands[:, 7] = rng.integers(-2, 3, CASES), rng.integers(1, 32, CASES)
    operands[:, 12] //= 2
    data = as_requests("m", operands) + as_requests("c", operands)
    data += b"".join(as_requests(LETTERS[name], section_requests(name)) for name in LETTERS)
    builder = build(builder_for, target, cc, cflags)
    program = builder.compile(Path(__file__).with_name("fast_forms_main.c"), *INCLUDES)
    output = emulate(builder.link([program]), data, timeout=TIMEOUT).output
    answers = np.frombuffer(output, "<i4").reshape(2 + len(LETTERS), CASES, 2, 5)
    assert_same_bits(answers[:, :, 0], answers[:, :, 1])
    assert all(len(np.unique(kind[:, 0, 0])) > 100 for kind in answers)


def random_cascade(rng, arithmetic, sections):
    def section():
        edge, kind = rng.uniform(0.02, 0.9), rng.choice(["lowpass", "highpass", "notch", "any"])
        if kind in ("lowpass", "highpass"):
            return signal.butter(rng.integers(1, 3), edge, kind, output="sos")[0]
        b, a = signal.iirnotch(edge, rng.uniform(2, 30))
        return [*(b if kind == "notch" else rng.uniform(-3, 3, 3)), *a]

    return BiquadCascade([section() for _ in range(sections)], 2, arithmetic=arithmetic)


def fixed_convert(scale, offset, input_dtype, dtype):
    return Convert(2, scale=scale, offset=offset, input_dtype=input_dtype, dtype=dtype)


def chains(rng):
    """Unrolled, looped and shared cascades; then a section that no fast form may run."""
    for arithmetic in ("df1-q15", "df1-q31", "df1-q31x64", "df1-q31-ef", "df2t-f32"):
        for sizes in ([4], [6], [1, 2]):
            yield Chain(*(random_cascade(rng, arithmetic, n) for n in sizes))
    unfit = BiquadCascade.from_cmsis([-32768, 0, 5, -32768, 9, 9], 0, 2, arithmetic="df1-q15")
    yield Chain(unfit, random_cascade(rng, "df1-q15", 2))


def other_chains():
    for window in (2, 7, 129):
        yield Chain(MovingAverage(window, 2, dtype="int32"))
        yield Chain(MovingAverage(window + 1, 2, dtype="uint16"))
    yield Chain(fixed_convert(64, 0, "int32", "int32"))
    yield Chain(fixed_convert([2**31 - 2, -1], [5, -(2**40)], "int32", "int32"))
    yield Chain(fixed_convert([0.3, -0.01], 0.5, "uint16", "int16"))
    yield Chain(fixed_convert(0.5, 0, "int16", "uint16"))
    yield Chain(Convert(2, scale=-2, input_dtype="int16", dtype="float32"))
    yield Chain(Convert(2, offset=[0.0, -0.0], input_dtype="float32", dtype="float32"))
    yield Chain(Convert(2, input_dtype="float32", dtype="int32"))


def mixed_chains(rng):
    """A block passes the last cascades whole, and the stages before them frame by frame."""

    def cascade(arithmetic, sections=2):
        return random_cascade(rng, arithmetic, sections)

    yield Chain(fixed_convert(0.5, 0, "int16", "int32"), cascade("df1-q31-ef"))
    yield Chain(cascade("df1-q15"), cascade("df1-f32", 7))
    yield Chain(CICDecimator(3, 2, order=2), cascade("df1-q31"), MovingAverage(3, 2, dtype="int32"))
    yield Chain(cascade("df1-q31"), CICDecimator(3, 2, order=1), cascade("df2-f32", 5))
    yield Chain(cascade("df2t-f32"), cascade("df2-f32", 1), cascade("df2t-f32"))
    yield Chain(cascade("df2t-f32"), Convert(2, input_dtype="float32", dtype="int16"))


def signals(rng, chain):
    dtype, shape = chain.input_dtype, (2, 300)
    if dtype.kind == "f":  # Halves and their neighbours, of every size up to past 32 bits.
        x = ((full_range(rng, 34, shape) >> rng.integers(0, 34, shape)) / 2).astype(dtype)
        x = np.nextafter(x, x * rng.choice([0, 1, 2], shape).astype(dtype))
    else:
        x = full_range(rng, 8 * dtype.itemsize, shape).astype(dtype)
    if chain.stages[0]._spec.input_limit:
        return _signals.built_in(chain)
    return [*_signals.built_in(chain), Signal("full range", x), Signal("primed", x, primed=True)]


@pytest.mark.parametrize(("target", "cc", "cflags"), [*BUILDS[:2], BUILDS[3]])
def test_random_chains_on_small_chips(builder_for, rng, target, cc, cflags):
    builder = build(builder_for, target, cc, cflags)
    jobs = [(chain, signals(rng, chain)) for chain in [*chains(rng), *other_chains()]]
    for (chain, inputs), output in zip(jobs, run_chains(builder, jobs), strict=True):
        assert_same_bits(output, np.hstack([x.through(chain) for x in inputs]))


HOST_PORT = """
#include <stdio.h>
#include "port.h"
bool port_get(uint8_t *byte) { return fread(byte, 1, 1, stdin) == 1; }
void port_put(uint8_t byte) { putchar(byte); }
void port_mark(void) {}
"""


def test_random_chains_are_strict_c_with_no_undefined_behaviour(tmp_path, rng):
    (tmp_path / "port.c").write_text(HOST_PORT)
    compiler = [require_tool("gcc", apt="gcc"), *STRICT_C, *SANITIZE, f"-I{EMULATED}"]
    rounding = Chain(Convert(2, input_dtype="float64", dtype="int32"))
    every = [*chains(rng), *other_chains(), *mixed_chains(rng), rounding]
    jobs = [(chain, signals(rng, chain)) for chain in every]
    sources = write_chains(tmp_path, named(jobs))
    subprocess.run([*compiler, "-I.", *sources, "port.c"], cwd=tmp_path, check=True)
    output = subprocess.check_output([tmp_path / "a.out"], input=requests_for(jobs))
    for (chain, inputs), actual in zip(jobs, outputs_of(jobs, output), strict=True):
        assert_same_bits(actual, np.hstack([x.through(chain) for x in inputs]))


def test_a_long_cascade_stays_a_loop(tmp_path, rng):
    export(random_cascade(rng, "df1-q31", 5), tmp_path)
    assert (tmp_path / "chain.c").read_text().count("x = eegdsp_df1_q31_fast(") == 1


def test_a_chain_may_have_the_name_of_a_stage(tmp_path, rng):
    export(Chain(random_cascade(rng, "df2t-f32", 1)), tmp_path, name="stage1")
    gcc = require_tool("gcc", apt="gcc")
    subprocess.run([gcc, *STRICT_C, "-fsyntax-only", tmp_path / "stage1.c"], check=True)
