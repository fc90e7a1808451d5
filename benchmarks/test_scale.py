"""`eegdsp process` on one hour and on ten hours of 16 channels at 2000 samples/s."""

import json
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from eegdsp import Encoder

FS = 2000
CHANNELS = 16
# A child's peak memory includes its parent's at the fork, so a small process stands between.
MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def process(folder, seconds):
    """Seconds taken and peak megabytes, from a capture to a filtered NPZ."""
    capture, output = folder / "capture.bin", folder / "out.npz"
    second = Encoder("nctu16").encode(np.random.default_rng(0).integers(1, 4095, (CHANNELS, FS)))
    command = [sys.executable, "-m", "eegdsp", "process", capture, "-o", output, "--json"]
    command += f"--device nctu16 --fs {FS} --highpass 1 --lowpass 45 --notch 50".split()
    try:
        with capture.open("wb") as file:
            file.writelines([second] * seconds)
        start = time.perf_counter()
        result = subprocess.run([sys.executable, "-c", MEASURED, *command], capture_output=True)
        taken = time.perf_counter() - start
        assert result.returncode == 0, result.stderr
        assert json.loads(result.stdout)["samples"] == seconds * FS
        assert output.stat().st_size > seconds * FS * CHANNELS * 8
    finally:
        capture.unlink()
        output.unlink(missing_ok=True)
    return taken, int(result.stderr.split()[-1]) * (1 if sys.platform == "darwin" else 1024) / 1e6


def test_time_is_linear_and_memory_flat(benchmark, smoke, tmp_path):
    hour = 1 if smoke else 3600
    if shutil.disk_usage(tmp_path).free < 10 * hour * FS * CHANNELS * 12:
        pytest.skip("needs 14 GB of free disk")
    short_seconds, short_megabytes = process(tmp_path, hour)
    benchmark.group = "scale"
    seconds, megabytes = benchmark.pedantic(process, (tmp_path, 10 * hour), rounds=1)
    benchmark.extra_info.update(
        case="ten hours through `eegdsp process`",
        runs=[[hour, short_seconds, short_megabytes], [10 * hour, seconds, megabytes]],
        megabytes=megabytes,
        time_growth=seconds / short_seconds,
        memory_growth=megabytes / short_megabytes,
        limits={"megabytes": 200, "time_growth": 12, "memory_growth": 1.1},
    )
