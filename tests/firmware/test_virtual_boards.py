import functools
import re
import subprocess

import numpy as np
import pytest
from scipy import signal

from eegdsp import Encoder, devices
from eegdsp.firmware import VirtualBoard
from eegdsp.firmware._verify._suite import command
from support import CSRC, SANITIZE, STRICT_C, VECTORS, assert_same_bits, require_tool
from support.firmware import decode

START, STOP = command(0x11), command(0x12)
VEERG = devices.get("veerg")
MICROVOLTS_A_COUNT = 4.5e6 / (2**23 - 1)
GAIN, RATE, HIGHPASS, LOWPASS, SELF_TEST, CALIBRATE = range(0x40, 0x46)
UNTESTED, PASSED, CALIBRATED, FAILED = range(4)


def started(device, *orders, **options):
    board = VirtualBoard(device, **options)
    assert board.send(b"".join([*orders, START])) == b""
    return board


def veerg_output(board, counts):
    frames = decode(VEERG.decoder(), board.sample(VEERG.to_counts(counts * MICROVOLTS_A_COUNT)))
    return frames.counts.view(np.float32), frames


def veerg_constants():
    text = (CSRC / "firmware" / "eegdsp_veerg_board.c").read_text()
    numbers = np.array([float.fromhex(x) for x in re.findall(r"-?0x[\w.]+p[-+]\d+", text)])
    return numbers[:15].reshape(3, 5), *numbers[15:]


def published_biquad(section, x):
    a1, a2, b1, b2, g = section
    y, d1, d2 = np.empty_like(x), 0.0, 0.0
    for n in range(x.shape[1]):
        w = x[:, n] - a1 * d1 - a2 * d2
        y[:, n] = (w + b1 * d1 + b2 * d2) * g
        d1, d2 = w, d1
    return y


def test_veerg_has_the_filters_that_it_says():
    sections, gain, feedback = veerg_constants()
    with np.load(VECTORS / "veerg_biquad.npz") as vectors:
        stored = np.column_stack([vectors["veerg_250/coeffs"], vectors["veerg_250/scales"]])
    assert_same_bits(sections[[0, 2]], stored)
    ((b0, b1, b2, _, a1, a2),) = signal.ellip(2, 1, 80, 0.1, "highpass", fs=250, output="sos")
    np.testing.assert_allclose(sections[1], [a1, a2, b1 / b0, b2 / b0, b0], rtol=1e-12)
    b, a = signal.iircomb(50, 50, fs=250)
    np.testing.assert_allclose([gain, feedback], [b[0], -a[-1]], rtol=1e-12)


def test_veerg_switches_filters_in_mid_stream(rng):
    (high, slow_high, low), gain, feedback = veerg_constants()
    counts = rng.integers(-40, 40, (8, 400)) + 90_000
    expected = counts * MICROVOLTS_A_COUNT
    expected[:, 50:200] = published_biquad(high, expected[:, 50:200])
    expected[:, 250:300] = published_biquad(high, expected[:, 250:300])
    expected[:, 200:] = published_biquad(slow_high, expected[:, 200:])
    expected[:, 100:] = published_biquad(low, expected[:, 100:])
    delayed = np.zeros((5, 8))
    for n in range(300, 400):
        scaled = gain * expected[:, n]
        expected[:, n] = scaled + delayed[n % 5]
        delayed[n % 5] = feedback * expected[:, n] - scaled

    board = started("veerg")
    # Switching on what is on changes nothing.
    orders = [[], [0x20], [0x24], [0x24], [0x21, 0x22], [0x20], [0x21, 0x26], []]
    for block, (codes, flags) in enumerate(zip(orders, [0, 1, 5, 5, 6, 7, 14, 14], strict=True)):
        part = slice(50 * block, 50 * block + 50)
        board.send(b"".join(map(command, codes)))
        output, frames = veerg_output(board, counts[:, part])
        assert_same_bits(output, expected[:, part].astype(np.float32))
        assert (frames.aux["filters"] == flags).all()
        assert frames.index.tolist() == list(range(400))[part]


def test_veerg_switches_channels_and_inputs():
    orders = command(0x30, 0x7F), command(0x31, 0x03), command(0x32, 0x06)
    board = started("veerg", *orders)
    output, _ = veerg_output(board, np.full((8, 256), 1000))
    assert not output[[0, 7]].any()
    np.testing.assert_allclose(output[1:3], np.repeat([[1875, -1875]] * 2, 128, axis=1), atol=1)
    assert (output[3:7] == np.float32(1000 * MICROVOLTS_A_COUNT)).all()

    board.send(command(0x33, 0x07))
    assert veerg_output(board, np.full((8, 2), 1000))[0].any(axis=1).tolist() == [1] * 7 + [0]


def test_veerg_starts_stops_reports_and_resets():
    board, counts = VirtualBoard("veerg"), np.zeros((8, 5), np.int32)
    assert (board.streaming, board.sample(counts)) == (False, b"")
    board.send(command(0x10))
    assert len(board.sample(counts)) == 43
    board.send(b"\x01" + START)  # The published machine loses a command after a stray SOH.
    assert not board.streaming
    board.send(command(0x24) + START)
    assert len(board.sample(counts)) == 5 * 43
    board.send(STOP)
    assert board.sample(counts) == b""

    board.send(command(0x13) + START)
    _, frames = veerg_output(board, np.tile([0, 2**23, 0], (8, 1)))
    assert frames.index.tolist() == [0, 1, 2]
    assert frames.aux["filters"].tolist() == [0, 0, 0]
    assert frames.aux["errors"].tolist() == [0, 4, 0]


FAULTY_HAL = r"""
#include <stdio.h>
#include <string.h>
#include "eegdsp_veerg_board.h"
static const char *received = "\1\2\21\3";
static unsigned turn;
static unsigned read_sample(void *context, void *sample, size_t size) {
    static const unsigned conversions[] = {1, 0, 1, 3};
    uint8_t *frame = memset(sample, 0, size);
    frame[0] = turn == 2 ? 0xFF : 0xC8;
    frame[5] = (uint8_t)(10 + turn);
    return (void)context, conversions[turn];
}
static bool read_byte(void *context, uint8_t *byte) {
    return (void)context, *received && (*byte = (uint8_t)*received++);
}
static void write_byte(void *context, uint8_t byte) { (void)context, putchar(byte); }
static void control(void *context, eegdsp_control what, uint16_t value) {
    (void)context, (void)what, (void)value;
}
int main(void) {
    static eegdsp_veerg_board board;
    const eegdsp_hal hal = {0, read_sample, read_byte, write_byte, control}, empty = {0};
    if (eegdsp_veerg_board_init(&board, &empty, 24) != EEGDSP_ERROR_NULL ||
        eegdsp_veerg_board_init(&board, &hal, 0) != EEGDSP_ERROR_RANGE ||
        eegdsp_veerg_board_init(&board, &hal, 24) != EEGDSP_OK) return 1;
    for (; turn < 4; turn++) eegdsp_veerg_board_poll(&board);
    return 0;
}
"""


def test_veerg_reports_a_bad_frame_and_missed_ones(tmp_path):
    (tmp_path / "main.c").write_text(FAULTY_HAL)
    names = ["veerg_board", "df2_f64", "comb_f64", "ads1299", "command", "veerg", "decoder"]
    sources = [next(CSRC.glob(f"*/eegdsp_{name}.c")) for name in names]
    includes = [f"-I{CSRC / folder}" for folder in ("core", "protocols", "firmware")]
    build = [require_tool("cc", apt="gcc"), *STRICT_C, *SANITIZE, *includes, "main.c", *sources]
    subprocess.run(build, cwd=tmp_path, check=True)
    sent = subprocess.run([tmp_path / "a.out"], capture_output=True, check=True).stdout
    frames = decode(VEERG.decoder(), sent)
    assert frames.index.tolist() == [0, 1, 4]
    assert frames.aux["errors"].tolist() == [0, 1, 2]
    assert frames.aux["lead_off_p"].tolist() == [0x80, 0, 0x80]
    expected = np.array([10, 10, 13]) * (4.5e6 / 24 / (2**23 - 1))
    assert_same_bits(frames.counts.view(np.float32)[0], expected.astype(np.float32))


def test_nctu16_sends_the_published_average_and_packet(rng):
    codes = rng.integers(0, 4096, (16, 50))
    means = (codes + np.pad(codes, [(0, 0), (1, 0)])[:, :-1]) // 2
    expected = b"".join(
        bytes([0xFF, 0x74, *(byte for x in frame for byte in (0x40 | x >> 6, 0x80 | x & 63))])
        for frame in means.T.tolist()
    )
    board = VirtualBoard("nctu16")
    assert board.sample(codes[:, 0]) + board.sample(codes[:, 1:]) == expected


@pytest.mark.parametrize("channels", [2, 4, 6])
@pytest.mark.parametrize(("name", "counter"), [("modulareeg", 1), ("modulareeg-p3", 0)])
def test_modulareeg_sends_what_the_encoder_does(rng, name, counter, channels):
    device, codes = devices.get(name, channels=channels), rng.integers(-9, 1033, (channels, 600))
    encoder = Encoder(device.protocol, channels=channels, counter=counter)
    assert VirtualBoard(device).sample(codes) == encoder.encode(codes.clip(0, 1023))


def test_the_calibration_wave_swings_from_262_to_762_at_14_hz():
    sent = VirtualBoard("modulareeg", calibration_wave=True).sample(np.full((6, 2561), 512))
    wave = decode(devices.get("modulareeg").decoder(), sent).counts[0]
    assert set(wave) == {262, 762}
    assert (np.diff(wave) > 0).sum() == 140
    assert abs(wave.mean() - 512) < 1


def node_output(board, counts):
    decoder = devices.get("node", channels=board.channels).decoder()
    return decode(decoder, board.sample(np.rint(counts).astype(np.int32)) + board.send(START))


def node_gain_at(board, frequency):
    t = np.arange(int(board.fs * max(1, 8 / frequency))) / board.fs
    frames = node_output(board, 1e6 * np.sin(2 * np.pi * frequency * t))
    settled = frames.counts[0, -len(t) // 2 :]
    return np.sqrt(2) * settled.std() / 1e6


@pytest.mark.parametrize("fs", [2000, 1000, 500, 250, 125])
def test_node_measures_each_channel_to_a_count(rng, fs):
    levels = np.r_[-(2**23), 2**23 - 1, rng.integers(-(2**23), 2**23, 14)][:, None]
    board = started(devices.get("node", channels=16, fs=fs))
    frames = node_output(board, np.tile(levels, 300))
    assert frames.index[-1] == 299
    assert len(frames) >= 296
    assert (frames.aux["rate"] == fs).all()
    assert (frames.counts - levels)[:, 50:].std() < 1
    assert np.abs(frames.counts - levels).max() <= 4


@pytest.mark.parametrize(
    ("order", "cutoff"),
    [
        *((command(HIGHPASS, n), hertz) for n, hertz in enumerate([0.1, 0.5, 1], 1)),
        *((command(LOWPASS, n), hertz) for n, hertz in enumerate([800, 400, 200, 100, 50, 30])),
    ],
)
def test_node_bands_are_3_db_down_at_their_edges(order, cutoff):
    # Four running sums, and the bench holds each sample for one more.
    taps = functools.reduce(np.convolve, [np.ones(32)] * 5)[31::32] / 32**4
    droop = abs(signal.freqz(taps, worN=[cutoff], fs=2000)[1][0])
    assert node_gain_at(started("node", order), cutoff) == pytest.approx(droop / 2**0.5, rel=0.02)


def test_node_changes_rate_and_guards_against_aliasing():
    board = started("node", command(RATE, 3), command(RATE, 5), command(LOWPASS, 6))
    assert board.fs == 250
    assert node_gain_at(board, 5) == pytest.approx(1, abs=0.01)
    assert node_gain_at(board, 100) < 2**-0.5


def test_a_node_high_pass_starts_without_ringing():
    frames = node_output(started("node", command(HIGHPASS, 1)), np.full(2000, 5e6))
    assert np.abs(frames.counts).max() <= 4


def test_node_calibration_removes_offset_and_gain_error_until_the_gain_changes():
    board = started("node", offset=-20_000, gain_error=0.03)

    def reading(*orders):
        board.send(b"".join(orders))
        frames = node_output(board, np.full(400, 1e6))
        status = frames.aux["status"][0, -1]
        return round(frames.counts[0, -200:].mean(), -1), status & 7, status >> 3

    assert reading() == (1_010_000, 0, UNTESTED)
    assert reading(command(SELF_TEST)) == (1_010_000, 0, PASSED)
    assert reading(command(CALIBRATE)) == (1_000_000, 0, CALIBRATED)
    assert reading(command(SELF_TEST), command(GAIN, 3)) == (1_000_000, 0, CALIBRATED)
    assert reading(command(GAIN, 6)) == (6_160_000, 3, UNTESTED)
    assert reading(command(CALIBRATE)) == (6_000_000, 3, CALIBRATED)


@pytest.mark.parametrize("fault", [{"offset": 70_000}, {"gain_error": 0.07}, {"gain_error": -1}])
def test_a_faulty_node_fails_its_self_test_and_leaves_a_gap(fault):
    frames = node_output(started("node", command(CALIBRATE), **fault), np.zeros(300))
    assert (frames.aux["status"] >> 3 == FAILED).all()
    assert frames.index.tolist() == list(range(3 * 4 + 2 * 64, 300))


@pytest.mark.parametrize("name", VirtualBoard.DEVICES)
def test_random_commands_never_spoil_a_packet(rng, name):
    device = devices.get(name)
    board, decoder = VirtualBoard(device), device.decoder()
    codes = [0x10, 0x11, 0x11, 0x12, 0x13, *range(0x20, 0x28), *range(0x30, 0x34), *range(64, 70)]
    for _ in range(300):
        order = command(rng.choice(codes), *rng.integers(0, 8, rng.integers(2)))
        microvolts = rng.normal(0, 10.0 ** rng.integers(8), (device.channels, rng.integers(40)))
        decoder.feed(board.send(order + rng.bytes(rng.integers(2))))
        decoder.feed(board.sample(device.to_counts(microvolts)))
    assert decoder.stats.packets > 20
    assert decoder.stats.skipped_bytes == 0


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: VirtualBoard("cyton"), ValueError, "only veerg, nctu16"),
        (lambda: VirtualBoard(devices.get("veerg", fs=500)), ValueError, "one of 250"),
        (lambda: VirtualBoard(devices.get("node", fs=300)), ValueError, "2000, 1000"),
        (lambda: VirtualBoard(devices.get("node", channels=17)), ValueError, "1 to 16"),
        (lambda: VirtualBoard(devices.get("nctu16", channels=8)), ValueError, "one of 16"),
        (lambda: VirtualBoard("node", gain_error=np.nan), ValueError, "gain_error"),
        (lambda: VirtualBoard("node", calibration_wave=True), ValueError, "only modulareeg"),
        (lambda: VirtualBoard("nctu16").sample(np.zeros((3, 9), int)), ValueError, r"\(16, n\)"),
        (lambda: VirtualBoard("node").sample([0.5]), TypeError, "to_counts"),
        (lambda: VirtualBoard("node").send(3), TypeError, "bytes-like"),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make()
