"""Run `eegdsp simulate` into `eegdsp record` at 16 channels of 2000 samples/s, and check it all.

    python tests/live/soak.py [SECONDS]    (600 by default)

The capture must decode to what the board sampled, and the filtered samples that the recorder had
live must equal those of `eegdsp process` on the capture, in every bit.
"""

import hashlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

from eegdsp import read
from eegdsp.cli import main
from eegdsp.live import Stream

DEVICE = ["--device", "node", "--channels", "16", "--fs", "2000"]


def digest(signals):
    return hashlib.sha256(np.ascontiguousarray(signals.T)).hexdigest()


def record(port, capture, seconds):
    """Returns the digest of the filtered samples, as they came."""
    live, stream_read = hashlib.sha256(), Stream.read

    def read_and_hash(stream, **options):
        if (block := stream_read(stream, **options)) is not None:
            live.update(np.ascontiguousarray(block.data.T))
        return block

    def close_and_drain(stream, *_):
        stream.close()
        list(stream)

    with mock.patch.multiple(Stream, read=read_and_hash, __exit__=close_and_drain):
        assert main(["record", *DEVICE, "--port", port, "-o", capture, "--duration", seconds]) == 0
    return live.hexdigest()


def soak(seconds, folder):
    capture, sent, filtered = (str(folder / name) for name in ("run.bin", "sent.bin", "run.npz"))
    simulate = [sys.executable, "-m", "eegdsp", "simulate", *DEVICE]
    with subprocess.Popen(simulate, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            port = simulator.stdout.readline().strip()
            wall, cpu = time.monotonic(), time.process_time()
            live = record(port, capture, str(seconds))
            share = (time.process_time() - cpu) / (time.monotonic() - wall)
        finally:
            simulator.terminate()

    recording = read(capture)
    samples = recording.data.shape[1]
    assert main(["simulate", *DEVICE, "--duration", str(recording.duration + 1), "-o", sent]) == 0
    assert main(["process", capture, "-o", filtered]) == 0
    checks = {
        "long enough": 0 <= samples - seconds * 2000 < 64,
        "no gaps": not recording.gaps,
        "capture equals what was sent": digest(recording.data)
        == digest(read(sent).data[:, :samples]),
        "live equals offline": live == digest(read(filtered).data),
    }
    print(f"{samples:,} samples of 16 channels; the recorder took {share:.0%} of a core")
    for name, passed in checks.items():
        print(f"{name}: {'yes' if passed else 'NO'}")
    return all(checks.values())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if soak(float(sys.argv[1]) if sys.argv[1:] else 600, Path(folder)) else 1)
