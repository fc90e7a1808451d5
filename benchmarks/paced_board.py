"""A board in a process of its own, which writes one packet at a time to a pseudo-terminal.

Each line of standard input is a request. The answers are the port's name, and when the program has
closed it, the `perf_counter` time at which each packet was written.
"""

import json
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from eegdsp import devices
from eegdsp.devices import family_of
from eegdsp.live._simulator import Terminal
from eegdsp.simulation import SyntheticEEG


def counts_of(device, samples):
    return device.to_counts(SyntheticEEG(device.channels, fs=device.fs).read(samples))


def serve(port, name, fs, channels, samples, lose_every):
    device = devices.get(name, fs=fs, channels=channels)
    board, encoder = family_of(device).simulated_board(device), device.encoder()
    packets = [encoder.encode(frame[:, None]) for frame in counts_of(device, samples).T]
    with closing(Terminal(port)) as terminal:
        print(port, flush=True)
        while not (terminal.host_present and board.streaming):
            commands = terminal.receive()
            # BrainFlow asks for the default settings, and waits for an answer.
            terminal.send(board.send(commands) + b"$$$" * commands.count(b"d"))
            time.sleep(0.002)
        began, written = time.perf_counter() + 0.05, []
        for number, packet in enumerate(packets):
            time.sleep(max(began + number / fs - time.perf_counter(), 0))
            written.append(time.perf_counter())
            if not (lose_every and number % lose_every == 1 and number < samples - 8):
                terminal.send(packet)
        while terminal.receive() or terminal.host_present:
            terminal.send(b"")
            time.sleep(0.002)
    print(json.dumps(written), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for line in sys.stdin:
            serve(Path(folder, "board"), **json.loads(line))
