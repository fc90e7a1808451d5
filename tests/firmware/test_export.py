import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import eegdsp
from eegdsp import FIR, BiquadCascade, Chain, CICDecimator, CombNotch, Convert, MovingAverage, Units
from eegdsp.filters import ARITHMETICS, stage_examples
from eegdsp.firmware import export
from eegdsp.firmware._emulate._run import emulate
from eegdsp.firmware._export import _c_library
from eegdsp.firmware._export._folder import chain_files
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
        FIR([0.0, 0.0], 1),
    ],
    ids=["infinities", "widest-constants", "widest-cic", "integrator", "no-gain"],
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
    edit(tmp_path / "chain.c", "state[0] = w;", flush)
    assert selftest(tmp_path) == 4
    edit(tmp_path / "chain.c", "prime_stage1(in,", "prime_stage1(frame_float64,")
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


@pytest.mark.parametrize("arithmetic", [name for name in ARITHMETICS if "-f" in name])
def test_three_float_sections_are_three_short_files(cli, tmp_path, arithmetic):
    flags = ["--highpass", "0.5", "--lowpass", "45", "--notch", "60", "--arithmetic"]
    cli("design", "--fs", 250, *flags, arithmetic, "-o", tmp_path / "first.json")
    cascade = Chain.load(tmp_path / "first.json").stages[0]
    counts = Convert(8, scale=0.25, offset=-128, input_dtype="int16", dtype=cascade.dtype)
    units = Units(input=0.25, input_zero=512, output=1, count=0.25, count_zero=512)
    Chain(counts, cascade, fs=250, units=units).save(tmp_path / "chain.json")
    status, out, _ = cli("export", tmp_path / "chain.json", "-o", tmp_path / "c", "--channels", 5)
    header, source, _ = texts = [Path(line).read_text() for line in out.splitlines()]
    assert (status, len(list((tmp_path / "c").iterdir()))) == (0, 3)
    assert "#define CHAIN_CHANNELS 5" in header
    assert (header + source).count("\n") < 250
    assert max(len(line) for text in texts for line in text.splitlines()) <= 120
    assert f"eegdsp design --fs 250 {' '.join(flags)} {arithmetic}\n" in source


def head(tmp_path, *stages, fs=250):
    text = export(Chain(*stages, fs=fs), tmp_path, overwrite=True)[1].read_text()
    return text[: text.index("*/")]


def test_the_head_gives_the_measured_response(tmp_path):
    band = BiquadCascade(signal.butter(4, [0.3, 100], "bandpass", fs=1000, output="sos"), 1)
    notch = BiquadCascade([np.concatenate(signal.iirnotch(50, 30, fs=1000))], 1)
    text = head(tmp_path, band, notch, fs=1000)
    assert "1 channel at 1000 samples/s" in text
    assert "Pass band (-3 dB): 0.3 to 100 Hz\n" in text
    assert "Notches: 50 Hz\n" in text
    assert "eegdsp design" not in text

    stop = BiquadCascade(signal.butter(2, [20, 60], "bandstop", fs=250, output="sos"), 1)
    assert "(-3 dB): 0 to 20, 60 to 125 Hz\n" in head(tmp_path, stop)
    assert "0 to 0.16 of the sample rate" in head(tmp_path, BiquadCascade(SOS, 1), fs=None)
    # The mean of two samples has a gain of cos(pi f / fs), and that of five has nulls at n fs / 5.
    assert "0 to 62.5 Hz" in head(tmp_path, FIR([0.5, 0.5], 1, dtype="int16"))
    assert "Notches: 50, 100 Hz" in head(tmp_path, MovingAverage(5, 1))
    assert "Notches: 50, 100 Hz" in head(tmp_path, CombNotch(50, 1, fs=250))
    slow = BiquadCascade(signal.butter(8, 2, fs=250, output="sos"), 1)
    assert "0 to 2 Hz" in head(tmp_path, CICDecimator(4, 1, order=1), slow, fs=1000)


@pytest.mark.parametrize(
    "flags",
    [
        "--order 3 --highpass 0.35 --lowpass 42.5 --arithmetic df1-q31-ef",
        "--lowpass 30 --notch 50 --notch-width 4 --harmonics 2 --arithmetic df1-q15",
    ],
)
def test_the_head_names_a_design_command_only_if_it_gives_these_sections(cli, tmp_path, flags):
    path = tmp_path / "chain.json"
    cli("design", "--fs", 250, *flags.split(), "-o", path)
    assert f"eegdsp design --fs 250 {flags}\n" in head(tmp_path, Chain.load(path))
    cli("design", "--fs", 250, *flags.split(), "--family", "cheby1", "-o", path, "--force")
    assert "eegdsp design" not in head(tmp_path, Chain.load(path))


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("level", ["-O0", "-O1"])
def test_every_stage_exports_with_nothing_unused_beside_the_others_and_the_core(
    tmp_path, compiler, level
):
    names = [f"c{number}" for number, _ in enumerate(stage_examples(2))]
    for name, stage in zip(names, stage_examples(2).values(), strict=True):
        for file, text in chain_files(Chain(stage), name).items():
            (tmp_path / file).write_text(text)
    headers = ["c0.h", "eegdsp_fir.h", "eegdsp_p2.h", *(f"{name}.h" for name in names)]
    lines = [f'#include "{header}"' for header in headers]
    lines.append(f"int main(void) {{ return {' | '.join(f'{name}_init()' for name in names)}; }}\n")
    (tmp_path / "main.c").write_text("\n".join(lines))
    command = [require_tool(compiler, apt=compiler), *STRICT_C, "-Wshadow", level]
    command += [f"-I{CSRC / folder}" for folder in ("core", "protocols")]
    if level == "-O0":
        command += (CSRC / "core").glob("*.c")
    else:
        command.append("-fsyntax-only")
    subprocess.run([*command, *tmp_path.glob("*.c")], cwd=tmp_path, check=True)
    assert level != "-O0" or subprocess.run([tmp_path / "a.out"]).returncode == 0


def test_no_name_in_the_sources_has_two_meanings():
    """But for the primitives, which each CPU may define."""
    for name, paragraphs in _c_library._library().definitions.items():
        assert len(paragraphs) == 1 or all("eegdsp_mac" in p.file for p in paragraphs), name


def test_a_target_leaves_out_the_assembly_of_other_cpus(cli, tmp_path):
    def source(target):
        cascade = BiquadCascade(SOS, 1, arithmetic="df1-q31")
        return export(cascade, tmp_path, target=target, overwrite=True)[1].read_text()

    marks = {"avr": "clr r1", "cortex-m0plus": "uxth", "cortex-m4f": "smlal"}
    assert all(mark in source(None) for mark in marks.values())
    for target in [*marks, "rv32imc"]:
        text = source(target)
        assert [cpu for cpu in marks if marks[cpu] in text] == [target] * (target in marks)
    assert selftest(tmp_path, *STRICT_C) == 0
    Chain(BiquadCascade(SOS, 1)).save(tmp_path / "chain.json")
    status, _, err = cli("export", tmp_path / "chain.json", "-o", tmp_path / "c", "--target", "avr")
    assert (status, "avr cannot run this chain" in err) == (2, True)


def test_single_precision_constants_are_refused_where_they_would_change_bits(tmp_path):
    gcc, flag = require_tool("gcc", apt="gcc"), "-fsingle-precision-constant"
    units = Units(input=1, output=1, count=0.1)
    export(Chain(BiquadCascade(SOS, 1, arithmetic="df2t-f32"), units=units), tmp_path / "float")
    assert selftest(tmp_path / "float", flag, compiler="gcc") == 0
    for chain, file in [
        (BiquadCascade(SOS, 1), "chain.c"),
        (Convert(1, scale=0.1, input_dtype="int32", dtype="float64"), "chain.c"),
        (Chain(BiquadCascade(SOS, 1), units=units), "chain.h"),
    ]:
        export(chain, tmp_path, overwrite=True)
        result = subprocess.run([gcc, flag, "-fsyntax-only", tmp_path / file], capture_output=True)
        assert result.returncode != 0
        assert b"remove_fsingle_precision_constant" in result.stderr


@pytest.mark.parametrize(
    ("flags", "file"),
    [
        ([], "chain.c"),
        (["--format", "cmsis"], "chain_cmsis.h"),
        (["--board", "arduino", "--scale", 1], "src/chain.c"),
    ],
)
def test_check_writes_nothing_and_fails_if_the_folder_differs(cli, chain_file, flags, file):
    folder = chain_file.with_name("c")
    command = "export", chain_file, "-o", folder, *flags
    status, out, _ = cli(*command, "--check")
    assert (status, f"{file} is missing" in out, folder.exists()) == (1, True, False)
    cli(*command)
    (folder / "main.c").write_text("mine")
    (folder / file).write_bytes((folder / file).read_bytes().replace(b"\n", b"\r\n"))
    assert cli(*command, "--check").status == 0
    assert cli(*command, "--check", "--force").status == 2

    edit(folder / file, "p-1f", "p-2f")
    edited = (folder / file).read_text()
    status, out, _ = cli(*command, "--check")
    assert (status, (folder / file).read_text()) == (1, edited)
    assert f"{file} differs, first at line" in out


def test_it_works_from_the_layout_of_a_wheel(chain_file, tmp_path):
    package = tmp_path / "site" / "eegdsp"
    shutil.copytree(Path(eegdsp.__file__).parent, package)
    for folder in ("core", "export"):
        shutil.copytree(CSRC / folder, package / "_csrc" / folder, dirs_exist_ok=True)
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
    assert "delete them" in err
    (folder / "other.h").write_text('#include "eegdsp_filter.h"')
    assert "keep them for other.h" in cli("export", chain_file, "-o", folder, "--force").err
    assert (folder / "eegdsp_df2_f64.c").read_text() == "mine"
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
