"""Waiting, subprocesses and stand-in boards for the tests of live use."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from eegdsp.streaming import Marks, joined

PATIENCE = 90  # Seconds. Only a failing test waits this long.
EEGDSP = [sys.executable, "-m", "eegdsp"]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail("the condition never came true")
        time.sleep(0.01)
    return result


def wait_for_more(stream, samples):
    wanted = stream.stats["samples"] + samples
    wait_until(lambda: stream.stats["samples"] >= wanted)


def all_of(stream):
    """Close a stream. Returns all that it has not yet delivered, with touching gaps joined."""
    stream.close()
    block, marks = joined(list(stream)), Marks()
    marks.add(block)
    return block._replace(gaps=tuple(map(tuple, marks.gaps().tolist())))


def offline(recording, chain):
    """Filtered with a fresh start at the first sample, and at the first measured after a break."""
    ends = {start: start + length for start, length in recording.gaps}
    starts = [ends[start] for start, length in recording.gaps if not length]
    stretches = []
    for stretch in filter(np.size, np.hsplit(recording.data, starts)):
        chain.prime(stretch[:, 0])
        stretches.append(chain.process(stretch))
    return np.hstack(stretches)


@contextmanager
def running(*arguments, **options):
    """An eegdsp command in a process of its own, which does not outlive the block."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*EEGDSP, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


class Server:
    """A board behind a TCP port on this machine, which sends what the test gives it.

    With `chatter`, each new connection gets those bytes again and again until `hush`.
    """

    def __init__(self, chatter=b""):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.02)
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self.connections = []
        self.chatter = chatter
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._thread.join()
        for end in self._listener, *self.connections:
            end.close()

    def _serve(self):
        while not self._closed.is_set():
            with suppress(OSError):
                self.connections.append(self._listener.accept()[0])
            with suppress(OSError, IndexError):
                self.connections[-1].sendall(self.chatter)


def isolated(script, *arguments):
    """Run a Python script where the only network is loopback, since LSL discovers by multicast."""
    pytest.importorskip("pylsl")
    unshare = ["unshare", "--net", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    shell = [
        *unshare,
        "sh",
        "-c",
        'PATH=$PATH:/usr/sbin:/sbin; ip link set lo up && exec "$@"',
        "-",
    ]
    try:
        subprocess.run([*shell, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("cannot make a network namespace with unshare and ip (iproute2)")
    command = [*shell, sys.executable, "-c", script, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE)
    assert result.returncode == 0, result.stderr
    return result.stdout
