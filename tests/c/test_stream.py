"""The stream engine's C under the address and undefined behaviour sanitizers."""

import subprocess

from eegdsp import devices
from eegdsp.simulation import LinkFaults, capture
from support import CSRC, ROOT, SANITIZE, require_tool

FOLDERS = [CSRC / name for name in ("core", "protocols")] + sorted(CSRC.glob("host/*"))


def test_a_damaged_stream_gives_the_same_result_in_any_pieces_and_any_buffer(tmp_path):
    clang, program = require_tool("clang", apt="clang libclang-rt-14-dev"), tmp_path / "run_stream"
    kernels = {"eegdsp_sse2", "eegdsp_avx2", "eegdsp_avx512", "eegdsp_neon"}
    sources = [
        path for folder in FOLDERS for path in folder.glob("*.c") if path.stem not in kernels
    ]
    # The vector kernels are sanitized elsewhere, and take most of the time to compile.
    (tmp_path / "kernels.c").write_text(
        '#include "eegdsp_kernels.h"\n' + "".join(f"const eegdsp_kernels {k};" for k in kernels)
    )
    flags = ["-Wall", "-Wextra", "-Wconversion", "-Werror", *SANITIZE, *(f"-I{f}" for f in FOLDERS)]
    mains = tmp_path / "kernels.c", ROOT / "tests/c/run_stream.c"
    subprocess.run([clang, *flags, *mains, *sources, "-pthread", "-o", program], check=True)

    boards = [devices.get(name) for name in ("cyton", "cyton-daisy", "modulareeg", "veerg")]
    for seed, device in enumerate([*boards, devices.get("node", channels=3, fs=500)]):
        faults = LinkFaults(flip=1e-3, drop=1e-3, junk=1e-3, seed=seed)
        command = [program, device.protocol, str(device.channels)]
        result = subprocess.run(
            command, input=capture(device, 8, faults=faults), capture_output=True
        )
        assert result.returncode == 0, result.stderr.decode()
        whole, in_pieces = (line.split() for line in result.stdout.splitlines())
        assert whole == in_pieces
        assert int(whole[1]) > 150
        assert int(whole[2]) > 0
