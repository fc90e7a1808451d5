"""csrc/core and csrc/protocols as a C programmer meets them."""

import platform
import re
import subprocess

import pytest

from support import CSRC, ROOT, STRICT_C, require_tool

FOLDERS = [CSRC / "core", CSRC / "protocols"]
INCLUDES = [f"-I{folder}" for folder in FOLDERS]
SOURCES = [source for folder in FOLDERS for source in sorted(folder.glob("*.c"))]
# Even a freestanding compiler may call these.
COMPILER_NEEDS = {"memcpy", "memmove", "memset", "memcmp", "_GLOBAL_OFFSET_TABLE_"}


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


@pytest.fixture(params=["gcc", "clang"])
def cc(request):
    return require_tool(request.param, apt=request.param)


def test_strict_c99_with_no_library_calls_and_no_mutable_globals(cc, tmp_path):
    flags = ["-O1", "-ffreestanding", "-fno-pic", "-fno-stack-protector", "-c"]
    result = run(cc, *STRICT_C, *flags, *INCLUDES, *SOURCES, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    listing = run(require_tool("nm", apt="binutils"), "-A", "-P", *tmp_path.glob("*.o")).stdout
    symbols = [line.rpartition(": ")[2].split()[:2] for line in listing.splitlines()]
    assert ["eegdsp_df2_f64_step", "T"] in symbols
    assert not [name for name, kind in symbols if kind in "bBdDC"]
    assert (
        not {name for name, kind in symbols if kind.isupper() and not name.startswith("eegdsp_")}
        - COMPILER_NEEDS
    )


def test_each_public_header_stands_alone_in_c_and_cpp(cc):
    headers = [h for folder in FOLDERS for h in folder.glob("*.h") if not h.stem.endswith("_impl")]
    for language in ("c", "c++"):
        result = run(cc, "-fsyntax-only", "-Werror", *INCLUDES, "-x", language, *headers)
        assert result.returncode == 0, result.stderr


def test_each_public_function_is_defined_under_its_own_name():
    """As ctags finds it: at the margin of a .c file, which in the core bears its name."""
    head = r"^(?!static|typedef)\w[\w *]*\b(eegdsp_\w+)\([^;{]*\)"
    declared, defined = set(), {}
    for path in (path for folder in FOLDERS for path in folder.iterdir()):
        text = path.read_text("utf-8")
        if path.suffix == ".c":
            defined |= dict.fromkeys(re.findall(head + r" \{", text, re.MULTILINE), path)
        elif not path.stem.endswith("_impl"):
            declared.update(re.findall(head + ";", text, re.MULTILINE))
    assert {"eegdsp_df2t_f32_step", "eegdsp_p2_unpack"} <= declared <= defined.keys()
    for name in (name for name in declared if defined[name].parent.name == "core"):
        assert name.rpartition("_")[0] == defined[name].stem


@pytest.mark.parametrize("flag", ["-ffast-math", "-Ofast", "-ffinite-math-only"])
def test_fast_math_does_not_compile(cc, flag):
    for source in (CSRC / "core").glob("*_f[36][24]*.c"):
        assert "cannot keep its bits under fast-math" in run(cc, flag, "-E", source).stderr


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x87")
def test_excess_precision_does_not_compile():
    gcc = require_tool("gcc", apt="gcc")
    assert (
        "excess precision" in run(gcc, "-mfpmath=387", "-E", CSRC / "core/eegdsp_df2_f32.c").stderr
    )


def test_init_refuses_bad_arguments(tmp_path):
    gcc, program = require_tool("gcc", apt="gcc"), tmp_path / "refusals"
    sources = [ROOT / "tests/c/refusals.c", *(CSRC / "core").glob("*.c")]
    built = run(gcc, *STRICT_C, *INCLUDES, *sources, "-o", program)
    assert built.returncode == 0, built.stderr
    result = run(program)
    assert (result.returncode, result.stdout) == (0, "")
