"""The whole live path: from a board's write on the port to the filtered sample in the program."""

import json
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import serial

from benchmarks.paced_board import counts_of
from eegdsp import BiquadCascade, Chain, Convert, devices
from eegdsp.live import Stream
from eegdsp.streaming import BoardEngine

RATES = [125, 250, 500, 1000, 2000]
TURNS, SECONDS_A_TURN = 3, 0.8
WARM_UP = 0.2  # of each turn


def with_stream(port, device, chain):
    """Each program yields the number of samples that it has so far, and the newest filtered."""
    with Stream(port, device=device, chain=chain) as stream:
        while True:
            block = stream.read()
            yield block.start + block.data.shape[1], block.data


def with_loop(port, device, chain):
    """It knows the size of a packet, so that one read brings it."""
    decoder, size = device.decoder(), len(device.encoder().encode(counts_of(device, 1)))
    with serial.Serial(port, timeout=5) as link:
        link.write(device.start_command)
        while True:
            frames = decoder.feed(link.read(max(link.in_waiting, size)))
            if len(frames):
                yield decoder.stats.packets, chain.process(device.to_microvolts(frames.counts))


def with_brainflow(port, device, chain):
    """Its driver has no call that waits, so the program asks every millisecond."""
    from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams

    BoardShim.disable_board_logger()
    options, samples = BrainFlowInputParams(), 0
    options.serial_port = port
    board = BoardShim(BoardIds.CYTON_BOARD, options)
    board.prepare_session()
    try:
        board.start_stream()
        while True:
            if board.get_board_data_count():
                data = board.get_board_data()[1:9]
                samples += data.shape[1]
                yield samples, chain.process(data)
            time.sleep(0.001)
    finally:
        board.release_session()


@pytest.fixture(scope="module")
def board():
    command, pipe = [sys.executable, "-m", "benchmarks.paced_board"], subprocess.PIPE
    root = Path(__file__).parents[1]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=root) as process:
        yield process
        process.kill()


@contextmanager
def busy_threads(count):
    def spin():
        while not done:
            pass

    done, threads = False, [threading.Thread(target=spin) for _ in range(count)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        done = True
        for thread in threads:
            thread.join()


def one_turn(board, program, device, chain, samples, lose_every=0, busy=0):
    """The delay of each sample, the share of a CPU, and the filtered signal."""
    request = {"name": device.name, "fs": device.fs, "channels": device.channels}
    request |= {"samples": samples, "lose_every": lose_every}
    print(json.dumps(request), file=board.stdin, flush=True)
    running = program(board.stdout.readline().strip(), device, chain.with_channels(device.channels))
    arrivals, outputs, began = [], [], None
    with busy_threads(busy):
        for count, data in running:
            arrivals.append((time.perf_counter(), count))
            outputs.append(data)
            if began is None and count >= WARM_UP * samples:
                began = time.perf_counter(), time.process_time()
            if count == samples:
                break
    load = (time.process_time() - began[1]) / (time.perf_counter() - began[0])
    running.close()
    times, counts = np.transpose(arrivals)
    written = np.array(json.loads(board.stdout.readline()))
    delays = times[np.searchsorted(counts, np.arange(samples), "right")] - written
    return delays[round(WARM_UP * samples) :], load, np.hstack(outputs)


def default_chain(fs):
    return devices.get("cyton", fs=fs).default_chain()


def fixed_point_chain(fs):
    cascade = BiquadCascade(default_chain(fs).stages[0].sos, 8, arithmetic="df1-q31-ef")
    return Chain(Convert(8, scale=4096, dtype="int32"), cascade, Convert(8, scale=1 / 4096))


@pytest.fixture
def measure(benchmark, board, smoke):
    def run(device, case, contestants):
        """Each contestant is a program, with any changes to its turn. They take turns."""
        samples = round(device.fs * (0.1 if smoke else SECONDS_A_TURN))
        turns = {name: [] for name in contestants}

        def take_turns():
            for _ in range(1 if smoke else TURNS):
                for name, (program, changes) in contestants.items():
                    options = {"chain": default_chain(device.fs), "samples": samples} | changes
                    turns[name].append(one_turn(board, program, device, **options))

        benchmark.group = "real time"
        benchmark.pedantic(take_turns, rounds=1)
        microvolts = device.to_microvolts(counts_of(device, samples))
        chain = default_chain(device.fs).with_channels(device.channels)
        chain.prime(microvolts[:, 0])
        assert turns["eegdsp"][0][2].tobytes() == chain.process(microvolts).tobytes()
        figures = {}
        for name, results in turns.items():
            delays, loads, _ = zip(*results, strict=True)
            median, p99 = np.percentile(np.concatenate(delays), [50, 99])
            figures[name] = {"median": median, "p99": p99, "load": np.median(loads)}
        title = f"real time at {device.fs:g} samples/s{case and ', '}{case}"
        benchmark.extra_info.update(case=title, fs=device.fs, note=case, figures=figures, limits={})
        return figures

    return run


def limit(benchmark, name, value, most):
    benchmark.extra_info[name] = value
    benchmark.extra_info["limits"][name] = most


@pytest.mark.parametrize("fs", RATES)
def test_a_cyton(measure, benchmark, fs, smoke):
    contestants = {"eegdsp": (with_stream, {}), "plain loop": (with_loop, {})}
    if find_spec("brainflow") and (fs == 250 or not smoke):
        contestants["BrainFlow"] = with_brainflow, {}
    figures = measure(devices.get("cyton", fs=fs), "", contestants)
    ours, loop = figures["eegdsp"], figures["plain loop"]
    limit(benchmark, "median delay in ms", 1e3 * ours["median"], 1.5e3 * loop["median"] + 0.1)
    limit(benchmark, "CPU over the loop's", ours["load"] / loop["load"], 1.6)
    if peer := figures.get("BrainFlow"):
        limit(benchmark, "delay over BrainFlow's", ours["median"] / peer["median"], 1)


@pytest.mark.parametrize("fs", [250, 2000])
def test_fixed_point_and_a_lossy_link(measure, benchmark, fs):
    contestants = {
        "eegdsp": (with_stream, {}),
        "a fixed-point chain": (with_stream, {"chain": fixed_point_chain(fs)}),
        "one packet in four lost": (with_stream, {"lose_every": 4}),
    }
    figures = measure(devices.get("cyton", fs=fs), "harder work", contestants)
    for name in list(contestants)[1:]:
        ratio = figures[name]["load"] / figures["eegdsp"]["load"]
        limit(benchmark, f"CPU with {name} over the usual", ratio, 1.4)


@pytest.mark.parametrize("fs", [250, 2000])
def test_three_busy_threads(measure, benchmark, fs):
    contestants = {"eegdsp": (with_stream, {"busy": 3}), "plain loop": (with_loop, {"busy": 3})}
    figures = measure(devices.get("cyton", fs=fs), "three busy Python threads", contestants)
    ratio = figures["eegdsp"]["median"] / figures["plain loop"]["median"]
    limit(benchmark, "delay over the loop's", ratio, 1.3)


@pytest.mark.parametrize("channels", [16, 256])
def test_many_channels(measure, channels):
    contestants = {"eegdsp": (with_stream, {}), "plain loop": (with_loop, {})}
    measure(devices.get("nctu16", fs=2000, channels=channels), f"{channels} channels", contestants)


def test_a_packet_a_call_without_the_port(race, benchmark):
    device = devices.get("cyton")
    encoder, engine = device.encoder(), BoardEngine(device, device.default_chain())
    packets = [encoder.encode(frame[:, None]) for frame in counts_of(device, 256).T]
    decoder, chain = device.decoder(), device.default_chain()

    def ours():
        for packet in packets:
            engine.push(packet)
            block = engine.read()
        return block

    def by_hand():
        for packet in packets:
            chain.process(device.to_microvolts(decoder.feed(packet).counts))

    assert ours().start == 255
    peers = {"`Decoder` and `Chain`": by_hand}
    race("engine", "256 Cyton packets, one a call", ours, peers, samples=8 * 256)
    info = benchmark.extra_info
    info["limits"] = {}
    limit(benchmark, "µs a packet", 1e6 * info["seconds"] / 256, 3)
