import os
import subprocess

from support import ROOT, require_tool
from support.protocols import LIMITS


def test_a_short_run_of_every_decoder_under_the_sanitizers(tmp_path):
    require_tool("clang", apt="clang libclang-rt-dev")
    run = subprocess.run(
        ["sh", ROOT / "tests" / "fuzz" / "fuzz.sh", "5000"],
        env={**os.environ, "FUZZ_DIR": str(tmp_path), "FUZZ_SEED": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    for target in [*LIMITS.keys() - {"chords"}, "described", "commands"]:
        assert f"{target}: Done 5000 runs" in run.stdout
