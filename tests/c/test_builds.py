"""Other compilers, flags and CPUs give the bits of the installed build.

No build here passes -ffp-contract=off: the sources must turn contraction off themselves.
"""

import platform
import struct
import subprocess

import numpy as np
from scipy import signal

from eegdsp import BiquadCascade, Convert, Mix
from eegdsp._native.host import C_TYPES
from eegdsp.filters import runner, stage_examples
from support import CSRC, ROOT, SANITIZE, VECTORS, assert_same_bits, require_tool
from support.filters import (
    BANDPASS,
    EXAMPLES,
    FLOAT_ARITHMETICS,
    LEVELS,
    degraded_on_purpose,
    full_range,
    noise,
)

FOLDERS = [CSRC / "core", CSRC / "host/filters"]
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Werror"]


def cases(rng):
    """Each a filter's spec, its input and its right output."""
    vectors = np.load(VECTORS / "veerg_biquad.npz")
    for case in sorted({key.split("/")[0] for key in vectors}):
        for width in ("f64", "f32"):
            x, y = (np.tile(vectors[f"{case}/{key}"], (9, 1)) for key in ("x", f"y_{width}"))
            cascade = BiquadCascade.from_firmware(
                vectors[f"{case}/coeffs"],
                vectors[f"{case}/scales"],
                len(x),
                arithmetic=f"df2-{width}",
            )
            yield cascade._spec, x.astype(y.dtype), y

    filters = [make(channels) for make in EXAMPLES.values() for channels in (1, 2, 3, 7, 16, 37)]
    filters += [
        BiquadCascade(signal.butter(2 * sections, 0.3, output="sos"), channels, arithmetic=name)
        for name in FLOAT_ARITHMETICS
        for sections in (1, 2, 4, 5, 9, 18)
        for channels in (1, 2, 19)
    ]
    filters += [EXAMPLES[f"biquad-{name}"](259) for name in FLOAT_ARITHMETICS]
    filters += [Convert(2, scale=3e7, input_dtype=t, dtype="int32") for t in ("f4", "f8", "i4")]
    filters += [
        stage for n in (1, 7, 37) for stage in stage_examples(n).values() if isinstance(stage, Mix)
    ]
    threaded = [EXAMPLES[name](37) for name in ("biquad-df2-f64", "fir-float32", "average-float64")]
    for filter_ in filters + threaded:
        for spec in filter_._specs:
            signals = noise if spec.input_dtype.kind == "f" or spec.input_limit else full_range
            x = signals(
                rng, spec.input_dtype, (spec.channels, 5500 if filter_ in threaded else 333)
            )
            x = np.sign(x) if spec.input_limit else x
            yield spec, x, runner(spec).process(x)

    for name in FLOAT_ARITHMETICS:
        spec = BiquadCascade(BANDPASS[:2], 9, arithmetic=name)._spec
        x = noise(rng, spec.dtype, (9, 2600))
        x[::4, :10] *= np.finfo(spec.dtype).tiny  # These are flat at once, and two wake again.
        x[::4, 10:] = 0
        x[:8, 2300:] += 1
        yield spec, x, runner(spec).process(x)


def job(spec, x):
    coefficients = [*(values.tobytes() for values in spec.coefficients), b"", b""][:2]
    state = [*(rows * spec.channels * dtype.itemsize for rows, dtype in spec.state), 0, 0][:2]
    sizes = spec.size, spec.decimation, spec.channels, spec.shift
    types = C_TYPES[spec.input_dtype], C_TYPES[spec.dtype]
    header = struct.pack(
        "<32s12Q",
        spec.name.encode(),
        *sizes,
        *types,
        spec.outputs,
        x.shape[1],
        *map(len, coefficients),
        *state,
    )
    return b"".join([header, *coefficients, x.T.tobytes()])


def build(tmp_path, *command, unoptimised=()):
    sources = [source for folder in FOLDERS for source in sorted(folder.glob("*.c"))]
    includes = [f"-I{folder}" for folder in FOLDERS]
    for index, source in enumerate(sources):
        if source.stem.removeprefix("eegdsp_") in unoptimised:
            sources[index] = tmp_path / f"{source.stem}.o"
            flags = ["-O0", *STRICT, *includes, "-c"]
            subprocess.run([*command, *flags, source, "-o", sources[index]], check=True)
    program = tmp_path / "run_filters"
    main = ROOT / "tests/c/run_filters.c"
    subprocess.run(
        [*command, *STRICT, *includes, main, *sources, "-pthread", "-o", program], check=True
    )
    return program


def assert_right(rng, command, levels):
    with degraded_on_purpose():
        specs, inputs, outputs = zip(*cases(rng), strict=True)
    jobs = b"".join(map(job, specs, inputs))
    for level in levels:
        result = subprocess.run([*command, level], input=jobs, capture_output=True, check=False)
        assert result.returncode == 0, result.stderr.decode()
        offset = 0
        for spec, expected in zip(specs, outputs, strict=True):
            print(level, spec.name, spec.size, spec.channels)
            both = np.frombuffer(result.stdout, spec.dtype, 2 * expected.size, offset)
            assert_same_bits(both.reshape(2, -1, spec.outputs), [expected.T] * 2)
            offset += both.nbytes
        assert offset == len(result.stdout)


def test_gcc_free_to_fuse_on_this_cpu(tmp_path, rng):
    native = "-march=native" if platform.machine() == "x86_64" else "-mcpu=native"
    cannot_run = {"avx2", "avx512"} - {*LEVELS}  # Each takes ten times as long to optimise.
    program = build(tmp_path, require_tool("gcc", apt="gcc"), "-O3", native, unoptimised=cannot_run)
    assert_right(rng, [program], LEVELS)


def test_clang_under_address_and_undefined_behaviour_sanitizers(tmp_path, rng):
    program = build(
        tmp_path, require_tool("clang", apt="clang libclang-rt-14-dev"), "-O0", *SANITIZE
    )
    assert_right(rng, [program], LEVELS)


def test_neon_on_an_emulated_aarch64(tmp_path, rng):
    gcc = require_tool("aarch64-linux-gnu-gcc", apt="gcc-aarch64-linux-gnu libc6-dev-arm64-cross")
    qemu = require_tool("qemu-aarch64", apt="qemu-user")
    assert_right(rng, [qemu, build(tmp_path, gcc, "-O3", "-static")], ["neon", "scalar"])
