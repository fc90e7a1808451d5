from pathlib import Path

import numpy as np
import pytest

from eegdsp import devices, read
from eegdsp.firmware import VirtualBoard
from eegdsp.firmware._emulate._run import emulate
from eegdsp.firmware._sources import BOARDS
from eegdsp.firmware._verify import _suite
from eegdsp.firmware._verify._suite import BoardProgram, check_board, command
from support.firmware import INCLUDES, TIMEOUT, decode

# The memory and clock of the published boards. The node's are those of a small Cortex-M.
CHIPS = {
    "veerg board": (512 << 10, 128 << 10, 200e6),
    "nctu16 board": (48 << 10, 10 << 10, 4.096e6),
    "modulareeg board": (8 << 10, 1 << 10, 7.3728e6),
    "modulareeg-p3 board": (8 << 10, 1 << 10, 7.3728e6),
    "node board": (32 << 10, 4 << 10, 48e6),
}
CASES = [f"{case.name} on {case.target.name}" for case in _suite.boards()]


@pytest.mark.parametrize("number", range(len(CASES)), ids=CASES)
def test_the_emulated_board_sends_the_virtual_boards_bytes_and_fits(builder_for, number):
    name, target, board, session = list(_suite.boards())[number]
    builder = builder_for("atmega8" if target.chip == "atmega8" else target.name)
    result = check_board(builder, name, board, session, TIMEOUT)
    assert (result.status, result.difference) == ("equal", None)
    assert result.compared_bytes > 1500
    flash, ram, clock = CHIPS[name]
    assert result.cost.flash < flash
    assert result.cost.ram + result.cost.stack < ram
    assert result.cost.mean * board.fs < clock / 2
    assert result.cost.worst * board.fs < clock


def test_no_poll_of_the_node_outlasts_a_sample_period(builder_for, rng):
    """Commands arrive while packets are being compressed, and the signal is hard to compress."""
    builder, device = builder_for("cortex-m0plus"), devices.get("node")
    program = BoardProgram(builder, VirtualBoard(device), TIMEOUT)
    options = *INCLUDES, f"-I{BOARDS}", *VirtualBoard(device)._program.defines
    main = builder.compile(Path(__file__).with_name("node_main.c"), *options)
    counts = rng.integers(-(2**23), 2**23, 640).astype("<i4")
    counts[350:500] *= np.arange(150) % 50 == 0  # Lone spikes take the longest search.
    orders = {0: command(0x42, 3) + command(0x45) + command(0x11), 210: command(0x40, 2)}
    orders |= {211: command(0x43, 1), 500: command(0x40, 4)}
    requests = b"".join(
        bytes([len(order := orders.get(n, b""))]) + order + count.tobytes()
        for n, count in enumerate(counts)
    )
    run = emulate(builder.link([*program._with_bench, main]), requests, timeout=TIMEOUT, timed=True)
    assert (run.status, len(run.costs)) == (0, 640)
    assert run.costs.max() < 48e6 / 2000

    decoder = device.decoder()
    frames = decode(decoder, run.output)
    gains = frames.aux["status"][0] & 7
    assert (decoder.stats.skipped_bytes, decoder.stats.repeated) == (0, 0)
    assert gains[np.r_[True, np.diff(gains) != 0]].tolist() == [0, 1, 2]
    assert np.count_nonzero(np.diff(frames.index) != 1) == 2  # Only where the gain changed.
    assert frames.index[-1] > 640 - 64


def test_a_board_in_another_state_is_caught(builder_for):
    board = VirtualBoard("veerg")
    board.send(command(0x24))
    session = [command(0x11), np.ones((8, 3), np.int32)]
    result = check_board(builder_for("mips32"), "veerg", board, session, TIMEOUT)
    assert result.status == "different"
    assert (result.difference.sample, result.difference.expected) == (3, "04")


@pytest.mark.parametrize(
    ("name", "capture", "start", "size", "packets_before"),
    [
        ("modulareeg", "p2/brainbay_ekg_chn1.arc", b"\xa5\x5a\x02", 17, 0x6E - 1),
        # Its counter is 32 as its ID begins, which is so after 288 packets.
        ("modulareeg-p3", "p3/brainbay_dump.arc", b"\x40\x6d", 11, 288),
    ],
)
def test_the_atmega8_gives_back_a_real_captures_packets(
    builder_for, real_data, name, capture, start, size, packets_before
):
    data = (real_data / capture).read_bytes()
    packets = data[data.index(start) :][: 2000 * size]
    counts = decode(devices.get(name).decoder(), packets).counts
    identity = '-DEEGDSP_MODULAREEG_ID="mEEGv0.5"'
    program = BoardProgram(builder_for("atmega8"), VirtualBoard(name), TIMEOUT, identity)
    sent = program.uart_bytes([np.zeros((6, packets_before), np.int32), counts])
    assert sent[packets_before * size :] == packets


@pytest.mark.parametrize(
    ("name", "target", "orders"),
    [
        ("veerg", "mips32", [[0x20], [0x24], [0x26], [0x11]]),
        ("nctu16", "msp430", []),
        ("node", "cortex-m0plus", [[0x42, 2], [0x11]]),
    ],
)
def test_real_eeg_through_the_other_boards(builder_for, real_data, name, target, orders):
    device, board = devices.get(name), VirtualBoard(name)
    eeg = read(real_data / "eyes/S001R02.edf").data[: device.channels, :400]
    commands, counts = b"".join(command(*order) for order in orders), device.to_counts(eeg)
    sent = BoardProgram(builder_for(target), board, TIMEOUT).uart_bytes([commands, counts])
    assert len(decode(device.decoder(), sent)) >= 384
    assert sent == board.send(commands) + board.sample(counts)
