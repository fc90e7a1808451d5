"""Lines of numbers, as an Arduino prints them."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from eegdsp import Decoder, Encoder, devices, read
from eegdsp.protocols import usual_labels
from support import random_slices
from support.described import device_file
from support.files import guessing
from support.protocols import assert_same_frames, decode


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
@pytest.mark.parametrize(
    "line",
    [
        b"512,-3.25",
        b"512\t-3.25",
        b" 512  -3.25 ",
        b"512, -3.25,",
        b"512;-3.25",
        b"+5.12e2,-3.250",
        b"Fp1:512,Fp2:-3.25",
        b"left eye: 512 right eye: -3.25",
        b"1:512\t2:-3.25",
        "µV:512 -3.25".encode(),
        b"8-12Hz:512,[1]:-3.25",
        b"[EEG] raw:512 -3.25",
    ],
)
def test_every_spelling(line, end):
    frames, stats = decode("lines", end + (line + end) * 4, channels=2)
    assert (frames.counts.tolist(), stats.skipped_bytes) == ([[512] * 4, [-3.25] * 4], 0)


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("a:{},b:{}", ("a", "b")),
        ("a={} left ear = {}", ("a", "left ear")),
        ("[{}, {}]", ("ch1", "ch2")),
        ("${} {};", ("ch1", "ch2")),
        ('{{"a": {}, "b": "{}"}}', ("a", "b")),
        ("{{'b': {}, 'c': {}}}", ("b", "c")),
        (">a:{}|b:{}", ("a", "b")),
        ("EEG[0]:{},EEG(1):{}", ("EEG[0]", "EEG(1)")),
        ("C3':{} C4':{}", ("C3'", "C4'")),
    ],
)
@guessing
def test_a_port_and_a_saved_log_read_a_line_alike(tmp_path, rng, line, names):
    values = rng.integers(-500, 500, (2, 50))
    text = "".join(f"\n{line.format(*pair)}" for pair in values.T).encode() + b"\n"
    for name, head in ("log.txt", b""), ("capture.bin", bytes(range(14)) * 9):
        (tmp_path / name).write_bytes(head + text)
        recording = read(tmp_path / name, device="arduino", fs=100)
        assert (recording.channel_names, recording.data.tolist()) == (names, values.tolist())


@pytest.mark.parametrize(
    "line", [b"a:512,b:49<", b"a:51(,b:498", b'a:"12,b:498', b"a:512,b:49\x1c"]
)
def test_a_digit_damaged_into_punctuation_is_not_read_as_a_shorter_number(line):
    for before in 2, 20:
        data = b"\n" + b"a:512,b:498\n" * before + line + b"\n" + b"a:512,b:498\n" * (40 - before)
        frames, stats = decode("lines", data, channels=2)
        assert (frames.counts.tolist(), stats.rejected) == ([[512] * 40, [498] * 40], 1)


@pytest.mark.parametrize("line", [b"a:1.5 mV, b:2", b"[12:30] 512", b"(5),7"])
def test_a_voltage_a_time_or_a_bracketed_number_is_not_taken_for_counts(line):
    frames, stats = decode("lines", b"\n" + (line + b"\n") * 20, channels=2)
    assert (len(frames), stats.rejected) == (0, 20)


@pytest.mark.parametrize(
    ("line", "values"),
    [
        (b"gain=24 EEG:512", [512]),
        (b"a:1 mV b:2", [1, 2]),
        (b"a|x:1", [1]),
        (b"EEG [x] 12 raw:5", [5]),
        (b"EEG [x] 12:30 raw:5", [30, 5]),
        (b"INF a:1", [1]),
    ],
)
@pytest.mark.parametrize("messages", [b"", b"t=1\nt=2\n[1, 2]\n[3, 4]\nNaN\n"])
def test_a_line_that_the_plotter_draws_reads_as_in_stored_captures(line, values, messages):
    data = b"\n" + (messages + line + b"\n") * 40
    assert len(usual_labels(data)) == len(values)
    assert decode("lines", data, channels=len(values))[0].counts.T.tolist() == [values] * 40


def test_a_decoder_that_release_0_2_pickled_goes_on():
    decoder = pickle.loads((Path(__file__).parents[1] / "formats/lines-0.2.pickle").read_bytes())
    assert decoder.feed(b"2\n" + b"a:3\n" * 14).counts.tolist() == [[7, 12, *[3] * 14]]


def test_banners_and_cut_lines_are_counted_and_skipped():
    bad = [b"12", b"\xf0\x00boot", b"Rate: 250", b"G:7", b"EEG:51EEG:512", b"EEG:", b"9" * 9000]
    lines = [line for n, other in enumerate(bad) for line in (other, b"EEG:%d" % n)]
    frames, stats = decode("lines", b"\r\n".join([*lines, b"EEG:5"]))
    assert (frames.counts.tolist(), stats.rejected) == ([list(range(7))], 8)


def test_a_countdown_is_not_taken_for_the_signal():
    countdown = b"".join(b"Starting in: %d\n" % n for n in range(10, -1, -1))
    frames, stats = decode("lines", b"Hello\n" + countdown + b"512\n" * 100)
    assert (frames.counts.tolist(), stats.rejected) == ([[512] * 100], 12)


def test_the_first_line_may_have_lost_digits_and_is_skipped():
    assert decode("lines", b"12\n512\n513\n")[0].counts.tolist() == [[512, 513]]


def test_a_value_that_arduino_cannot_print_is_a_lost_sample():
    frames, stats = decode("lines", b"\n1\nnan\n3\novf\n-inf\n1e999\n7\n")
    assert (frames.index.tolist(), stats.lost) == ([0, 2, 6], 4)


def test_any_split_of_any_bytes_decodes_alike(rng):
    pieces = [b"1", b"23", b",", b"\n", b"\r\n", b"a:", b".", b" ", b"\xff", b"nan", b"4,5\n"]
    for _ in range(10):
        text = [pieces[n] for n in rng.integers(0, len(pieces), 2000)]
        text.insert(rng.integers(2000), b"7" * rng.integers(4080, 4110))
        data = b"".join(text)
        whole, stats = decode("lines", data, channels=2)
        split, split_stats = decode("lines", data, channels=2, slices=random_slices(rng, len(data)))
        assert_same_frames(split, whole)
        assert split_stats == stats
        assert len(whole) > 20


def test_a_line_with_no_end_takes_no_memory():
    decoder = Decoder("lines")
    decoder.feed(b"1" * 100_000)
    assert (decoder.stats.pending_bytes, decoder.stats.skipped_bytes) == (0, 100_000)


def test_the_encoder_prints_as_a_sketch_does():
    encoder = Encoder("lines", channels=2)
    assert encoder.encode([1, -2]) + encoder.encode([3, 4]) == b"\r\n1,-2\r\n3,4\r\n"


@pytest.mark.parametrize(
    ("head", "line", "names"),
    [
        (b"Starting up\n", b"1 2\n", ("ch1", "ch2")),
        (b"Fp1,Fp2\n", b"1,2\n", ("Fp1", "Fp2")),
        (b"Rate: 250\n", b"Oz:1,2,Cz:3\n", ("Oz", "ch2", "Cz")),
        (b"", b"x:1,x:2\n", ("ch1", "ch2")),
    ],
)
@guessing
def test_channels_and_names_are_found_in_raw_bytes(tmp_path, head, line, names):
    (tmp_path / "a.bin").write_bytes(bytes(range(14)) * 9 + head + line * 50)
    recording = read(tmp_path / "a.bin", device="arduino", fs=100)
    assert (recording.channel_names, recording.data.shape) == (names, (len(names), 50))


def test_a_stated_number_of_channels_must_agree(tmp_path):
    (tmp_path / "a.bin").write_bytes(bytes(range(14)) * 9 + b"1,2\n" * 20)
    with pytest.raises(ValueError, match="the lines have 2 values, but arduino was given 3"):
        read(tmp_path / "a.bin", device=devices.get("arduino", channels=3), fs=100)


@pytest.mark.parametrize("step", [1, 0.25])
@guessing
def test_a_saved_log_is_scaled_and_needs_its_rate(cli, tmp_path, step):
    values = 512 + step * np.rint(20 * np.sin(np.arange(100) / 4))
    log = tmp_path / "log.txt"
    log.write_text("Ready\n" + "".join(f"a:{v:g},b:{-v:g}\n" for v in values))
    assert "give --fs" in cli("process", log, "--device", "arduino").err
    flags = "--device", "arduino", "--scale", 0.5, "--fs", 250, "--raw", "-o", tmp_path / "a.npz"
    status, _, error = cli("process", log, *flags)
    assert (status, "channels" in error) == (0, False)
    assert read(tmp_path / "a.npz").data.tolist() == [list(values / 2), list(-values / 2)]
    described = device_file(tmp_path, "lines", channels=None, scale=2, zero=512)
    assert read(log, device=described).data[0].tolist() == list(2 * (values - 512))
