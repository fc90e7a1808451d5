"""CMSIS-DSP's own C, from the source distribution of the `cmsisdsp` package.

The wheel is no oracle for floating point: its build does not keep the order of the operations.
"""

import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from support import ROOT

VERSION = "1.10.3"


def source():
    """The unpacked distribution. pip fetches it into build/ the first time."""
    folder = ROOT / "build" / f"cmsisdsp-{VERSION}"
    if folder.exists():
        return folder
    folder.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        pip = [sys.executable, "-m", "pip", "download", "--no-deps", "--no-binary=cmsisdsp"]
        result = subprocess.run(
            [*pip, "--dest", scratch, f"cmsisdsp=={VERSION}"], capture_output=True, text=True
        )
        if result.returncode:
            pytest.skip(f"pip could not fetch the source of cmsisdsp: {result.stderr[-500:]}")
        safely = {"filter": "data"} if sys.version_info >= (3, 12) else {}
        shutil.unpack_archive(Path(scratch, f"{folder.name}.tar.gz"), scratch, **safely)
        with suppress(OSError):  # Another process was quicker.
            Path(scratch, folder.name).rename(folder)
    return folder


def flags():
    """What a compiler needs for the portable kernels, with no CMSIS-Core at hand."""
    return [
        "-D__GNUC_PYTHON__",
        *(f"-I{source() / name}" for name in ("Include", "PrivateInclude")),
    ]


def filtering_function(name):
    return source() / "Source" / "FilteringFunctions" / f"{name}.c"
