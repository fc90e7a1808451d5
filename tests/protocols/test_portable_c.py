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
