"""`eegdsp process` from EDF to EDF against MNE, each as a whole command, on 16 × 250 samples/s."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np
import pytest

from benchmarks.test_scale import MEASURED
from eegdsp import Recording, read, write

FS, CHANNELS, ROUNDS = 250, 16, 2
# The same causal filter: Butterworth, of order 4 at each edge.
MNE = """
import sys, mne
raw = mne.io.read_raw_edf(sys.argv[1], preload=True, verbose="error")
iir = {"ftype": "butter", "order": 4, "output": "sos"}
raw.filter(1, 45, method="iir", iir_params=iir, phase="forward", verbose="error")
raw.export(sys.argv[2], overwrite=True, verbose="error")
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float  # Tells a slow program from a busy machine.
    megabytes: float


def run(command):
    start, before = time.perf_counter(), sum(os.times()[2:4])
    result = subprocess.run([sys.executable, "-c", MEASURED, *command], capture_output=True)
    seconds, cpu_seconds = time.perf_counter() - start, sum(os.times()[2:4]) - before
    assert result.returncode == 0, result.stderr
    peak = int(result.stderr.split()[-1]) * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, cpu_seconds, peak / 1e6)


def save(path, minutes):
    """One minute's data records, repeated: there is no need to hold the whole in memory."""
    write(Recording(np.random.default_rng(0).normal(0, 30, (CHANNELS, 60 * FS)), FS), path)
    content, size = path.read_bytes(), 256 * (CHANNELS + 2)
    with path.open("wb") as file:
        file.write(content[:236] + f"{60 * minutes:<8}".encode() + content[244:size])
        file.writelines([content[size:]] * minutes)


def test_edf_to_edf(benchmark, smoke, tmp_path):
    pytest.importorskip("edfio")
    pytest.importorskip("mne")
    minutes, rounds = (1, 1) if smoke else (240, ROUNDS)
    source, output = tmp_path / "in.edf", tmp_path / "out.edf"
    save(source, minutes)
    ours = [sys.executable, "-m", "eegdsp", "process", source, "-o", output, "--force"]
    ours += ["--highpass", "1", "--lowpass", "45", "--order", "4"]
    our_runs, their_runs = [], []

    def theirs():
        their_runs.append(run([sys.executable, "-c", MNE, source, output]))

    benchmark.group = "recordings"
    benchmark.pedantic(lambda: our_runs.append(run(ours)), setup=theirs, rounds=rounds)
    assert read(output, picks="ch1").data.shape == (1, 60 * minutes * FS)
    source.unlink()
    output.unlink()
    benchmark.extra_info.update(
        case="`eegdsp process`, EDF to EDF, 4 h of 16 × 250",
        samples=60 * minutes * FS * CHANNELS,
        seconds=min(cost.seconds for cost in our_runs),
        peers={"MNE": min(cost.seconds for cost in their_runs)},
        must={"MNE": 1.8},
        aim={"MNE": 3},
        megabytes=max(cost.megabytes for cost in our_runs),
        costs={"eegdsp": our_runs, "MNE": their_runs},
        limits={"megabytes": 300},
    )
