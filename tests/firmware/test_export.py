import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import eegdsp
from eegdsp import FIR, BiquadCascade, Chain, CICDecimator, Convert, MovingAverage
from eegdsp.firmware import export
from eegdsp.firmware._emulate._run import emulate
from support import CSRC, SANITIZE, STRICT_C, assert_same_bits, require_tool
from support.filters import EXAMPLES
from support.firmware import TIMEOUT, build_all, on_every_target, supports

SOS = signal.butter(4, 40, fs=250, output="sos")


def selftest(folder, *flags, compiler="cc"):
    command = [require_tool(compiler, apt=compiler), *flags, *folder.glob("*.c"), "-o", "selftest"]
    subprocess.run(command, cwd=folder, check=True)
    return subprocess.run([folder / "selftest"]).returncode


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.fixture
def chain_file(tmp_path):
    Chain(BiquadCascade(SOS, 2, arithmetic="df2t-f32"), fs=250).save(tmp_path / "chain.json")
    return tmp_path / "chain.json"


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_a_long_chain_is_strict_c_and_passes_under_sanitizers(tmp_path, compiler):
    export(EXAMPLES["mixed-chain"](3), tmp_path, name="eeg")
    flags = SANITIZE if compiler == "gcc" else ["-O2"]
    assert selftest(tmp_path, *STRICT_C, *flags, compiler=compiler) == 0


@pytest.mark.parametrize(
    "stage",
    [
        Convert(1, scale=1e36, offset=-1, input_dtype="float32", dtype="float32"),
        Convert(2, scale=[2**31 - 2, -3], offset=-(2**60), input_dtype="uint16", dtype="int32"),
        CICDecimator(1290, 1, order=3),
        BiquadCascade([[1, 0, 0, 1, -1, 0]], 1, arithmetic="df2t-f32"),
    ],
    ids=["infinities", "widest-constants", "widest-cic", "integrator"],
)
def test_single_stages_at_their_limits(tmp_path, stage):
    export(stage, tmp_path)
    assert selftest(tmp_path, *STRICT_C) == 0


@on_every_target
def test_the_selftest_passes_on_the_chip(builder_for, tmp_path, target):
    stages = [BiquadCascade(SOS, 1, arithmetic="df1-q15")]
    if supports(target, "float32"):
        stages.append(MovingAverage(3, 1, dtype="float32"))
    builder = builder_for(target)
    sources = [path for path in export(Chain(*stages), tmp_path) if path.suffix == ".c"]
    image = build_all(builder, sources)
    assert emulate(image, b"", timeout=TIMEOUT).status == 0


def test_the_selftest_notices_one_flipped_coefficient_bit(tmp_path):
    cascade = BiquadCascade(SOS, 1, arithmetic="df1-q31-ef")
    export(cascade, tmp_path)
    stored = cascade.coefficients[1, 4]
    edit(tmp_path / "chain.c", str(stored), str(stored ^ 1))
    assert selftest(tmp_path) == 2


def test_the_selftest_notices_a_wrong_prime_and_flushed_subnormals(tmp_path):
    export(BiquadCascade(SOS, 1), tmp_path)
    flush = "state[0] = w < DBL_MIN && w > -DBL_MIN ? 0 : w;"
    edit(tmp_path / "eegdsp_biquad_forms_impl.h", "state[0] = w;", flush)
    assert selftest(tmp_path) == 4
    edit(tmp_path / "chain.c", "_f64_prime(&stage1, in,", "_f64_prime(&stage1, frame_float64,")
    assert selftest(tmp_path) == 3


def test_a_cpp_sketch_links_with_the_folder_and_keeps_its_own_main(tmp_path):
    export(BiquadCascade(SOS, 1, arithmetic="df1-q15"), tmp_path / "src")
    (tmp_path / "sketch.cpp").write_text(
        '#include "src/chain.h"\n'
        "int main() {\n"
        "    chain_input x = 16384;\n"
        "    return chain_selftest() == 0 && chain_step(&x, &x) ? x / 4 : 0;\n"
        "}\n"
    )
    command = [require_tool("gcc", apt="g++"), "-DARDUINO=10819", "sketch.cpp"]
    subprocess.run([*command, *tmp_path.glob("src/*.c")], cwd=tmp_path, check=True)
    first = BiquadCascade(SOS, 1, arithmetic="df1-q15").process([16384])[0]
    assert subprocess.run([tmp_path / "a.out"]).returncode == first // 4 != 0


def test_the_core_files_are_copied_unchanged_and_no_others(cli, chain_file, tmp_path):
    status, out, _ = cli("export", chain_file, "-o", tmp_path / "new" / "c", "--channels", 5)
    paths = {Path(line).name: Path(line) for line in out.splitlines()}
    assert status == 0
    assert {name for name in paths if name.endswith(".c")} == {
        "chain.c",
        "selftest.c",
        "eegdsp_df2t_f32.c",
    }
    assert "#define CHAIN_CHANNELS 5" in paths["chain.h"].read_text()
    for name in filter(lambda name: name.startswith("eegdsp_"), paths):
        assert paths[name].read_text() == (CSRC / "core" / name).read_text()


def test_it_works_from_the_layout_of_a_wheel(chain_file, tmp_path):
    package = tmp_path / "site" / "eegdsp"
    shutil.copytree(Path(eegdsp.__file__).parent, package)
    shutil.copytree(CSRC / "core", package / "_csrc" / "core", dirs_exist_ok=True)
    command = [sys.executable, "-m", "eegdsp", "export", chain_file, "-o", tmp_path / "c"]
    subprocess.run(command, cwd=package.parent, check=True)
    assert selftest(tmp_path / "c") == 0


def test_nothing_is_replaced_without_force_and_other_files_never(cli, chain_file, tmp_path):
    folder = tmp_path / "c"
    folder.mkdir()
    for name in ("selftest.c", "main.c", "eegdsp_df2_f64.c"):
        (folder / name).write_text("mine")
    status, _, err = cli("export", chain_file, "-o", folder)
    assert (status, len(list(folder.iterdir()))) == (2, 3)
    assert "selftest.c exists" in err

    status, _, err = cli("export", chain_file, "-o", folder, "--force")
    assert status == 0
    assert "does not need eegdsp_df2_f64.c" in err
    assert (folder / "main.c").read_text() == "mine" != (folder / "selftest.c").read_text()
    assert "give a folder" in cli("export", chain_file, "-o", chain_file, "--force").err


@pytest.mark.parametrize("name", ["", "1st", "a b", "x;*/", "../up", "a\n", "Selftest", "stdint"])
def test_a_name_must_be_a_harmless_identifier(tmp_path, name):
    with pytest.raises(ValueError, match="C identifier"):
        export(BiquadCascade(SOS, 1), tmp_path / "c", name=name)
    assert not (tmp_path / "c").exists()


def cmsis_numbers(tmp_path, stage):
    (header,) = export(stage, tmp_path, format="cmsis")
    subprocess.run([require_tool("cc", apt="gcc"), *STRICT_C, "-fsyntax-only", header], check=True)
    text = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.DOTALL)
    defines = {key: int(value) for key, value in re.findall(r"CHAIN_STAGE1_(\w+) (\d+)", text)}
    cells = re.search(r"\{(.*)\}", text, re.DOTALL)[1].replace(",", " ").split()
    values = [float.fromhex(cell.rstrip("f")) if "p" in cell else int(cell) for cell in cells]
    return np.array(values, stage.dtype), defines


@pytest.mark.parametrize(
    ("arithmetic", "instance", "init", "run", "state"),
    [
        ("df1-q15", "casd_df1_inst_q15", "cascade_df1_init_q15", "cascade_df1_q15", "i2"),
        ("df1-q31", "casd_df1_inst_q31", "cascade_df1_init_q31", "cascade_df1_q31", "i4"),
        (
            "df1-q31x64",
            "cas_df1_32x64_ins_q31",
            "cas_df1_32x64_init_q31",
            "cas_df1_32x64_q31",
            "i8",
        ),
    ],
)
def test_cmsis_cascades_give_our_bits(tmp_path, rng, arithmetic, instance, init, run, state):
    cmsisdsp = pytest.importorskip("cmsisdsp")
    cascade = BiquadCascade(SOS, 1, arithmetic=arithmetic)
    coefficients, defines = cmsis_numbers(tmp_path, cascade)
    instance = getattr(cmsisdsp, f"arm_biquad_{instance}")()
    getattr(cmsisdsp, f"arm_biquad_{init}")(
        instance, defines["SECTIONS"], coefficients, np.zeros(8, state), defines["POST_SHIFT"]
    )
    x = rng.integers(-9000, 9000, 200).astype(cascade.dtype)
    y = getattr(cmsisdsp, f"arm_biquad_{run}")(instance, x)
    assert_same_bits(y.astype(x.dtype), cascade.process(x))


def test_a_cmsis_fir_is_reversed_and_padded(tmp_path, rng):
    cmsisdsp = pytest.importorskip("cmsisdsp")
    fir = FIR([0.5, 0.25, -0.125, 0.3, 0.01], 1, dtype="int16")
    taps, defines = cmsis_numbers(tmp_path, fir)
    assert defines == {"TAPS": 6}
    instance, x = cmsisdsp.arm_fir_instance_q15(), rng.integers(-9000, 9000, 200).astype(np.int16)
    cmsisdsp.arm_fir_init_q15(instance, 6, taps, np.zeros(6 + 200, np.int16))
    assert_same_bits(cmsisdsp.arm_fir_q15(instance, x).astype(np.int16), fir.process(x))


def test_cmsis_floats_come_with_a_warning_and_other_stages_are_refused(tmp_path):
    with pytest.warns(UserWarning, match="not equal"):
        rows, _ = cmsis_numbers(tmp_path, BiquadCascade(SOS, 1, arithmetic="df2t-f32"))
    assert_same_bits(rows, np.c_[SOS[:, :3], -SOS[:, 4:]].astype(np.float32).ravel())
    for stage in (MovingAverage(3, 1), BiquadCascade(SOS, 1, arithmetic="df1-q31-ef")):
        with pytest.raises(ValueError, match="nothing like stage 1"):
            export(stage, tmp_path / "refused", format="cmsis")


def test_a_microvolt_chain_for_cmsis_is_told_of_counts(cli, tmp_path):
    path = tmp_path / "chain.json"
    cli("design", "--fs", "250", "--lowpass", "40", "--arithmetic", "df1-q31", "-o", path)
    assert "design --counts" in cli("export", path, "-o", tmp_path, "--format", "cmsis").err
