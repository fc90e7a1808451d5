import re
import subprocess

import pytest

from support import CSRC, STRICT_C, require_tool


@pytest.mark.parametrize(
    "compiler", [["gcc"], ["clang"], ["clang", "--target=msp430"]], ids=" ".join
)
def test_the_protocols_are_strict_freestanding_c99(compiler):
    program = require_tool(compiler[0], apt=compiler[0])
    sources = sorted((CSRC / "protocols").glob("*.c"))
    flags = [*compiler[1:], *STRICT_C, "-ffreestanding", "-fsyntax-only", f"-I{CSRC / 'core'}"]
    run = subprocess.run([program, *flags, *sources], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


def test_cpp_refers_to_every_function_by_its_c_name(tmp_path):
    """Otherwise an Arduino sketch compiles, and then does not link."""
    headers = [h for name in ("protocols", "firmware") for h in (CSRC / name).glob("*.h")]
    headers = [h for h in headers if not h.stem.endswith("_impl")]
    declared = re.compile(r"^(?!static|typedef)\w+ (eegdsp_\w+)\(", re.MULTILINE)
    names = {name for h in headers for name in declared.findall(h.read_text("utf-8"))}
    lines = [f'#include "{h.name}"' for h in headers]
    lines += [f"void *use_{name} = (void *){name};" for name in names]
    (tmp_path / "sketch.cpp").write_text("\n".join(lines))
    includes = [f"-I{CSRC / name}" for name in ("core", "protocols", "firmware")]
    command = [require_tool("clang", apt="clang"), *includes, "-c", "sketch.cpp"]
    subprocess.run(command, cwd=tmp_path, check=True)
    nm = [require_tool("nm", apt="binutils"), "-uP", tmp_path / "sketch.o"]
    wanted = {line.split()[0] for line in subprocess.check_output(nm, text=True).splitlines()}
    assert wanted == names
    assert len(names) > 40
