"""What serial monitors and small scripts save."""

import numpy as np
import pytest

from eegdsp import devices
from support import assert_same_bits
from support.files import guessing, p2_microvolts, p2_packets, rows, sines

pytestmark = guessing

COUNTS = np.rint(sines(2, 500, offset=512))
PAIRS = COUNTS.T.astype(int).tolist()


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("{},{}", ("ch1", "ch2")),
        ("[{}, {}]", ("ch1", "ch2")),
        ("[ {} {}]", ("ch1", "ch2")),
        ("{:04},{:04}", ("ch1", "ch2")),
        ("{}.0,{}.0;", ("ch1", "ch2")),
        ("${} {};", ("ch1", "ch2")),
        ("({}, {})", ("ch1", "ch2")),
        (r"b'{},{}\r\n'", ("ch1", "ch2")),
        ("EEG:{},EOG:{}", ("EEG", "EOG")),
        ("EEG:{} EOG:{}", ("EEG", "EOG")),
        ("left ear = {}\t right ear = {}", ("left ear", "right ear")),
        ('{{"a": {}, "b": {}}}', ("a", "b")),
        (">a:{}\n>b:{}", ("a", "b")),
        ("A0: {} uV, A1: {} uV", ("A0", "A1")),
    ],
)
@pytest.mark.parametrize("banner", [[], ["Sending two channels now"], ["ADS1299 v1.2", "ID: 0x3E"]])
def test_printed_values(line, names, banner, read_text):
    recording = read_text([*banner, *(line.format(*pair) for pair in PAIRS)], fs=250)
    assert_same_bits(recording.data, COUNTS)
    assert (recording.channel_names, recording.gaps) == (names, ())


def test_one_labelled_value(read_text):
    recording = read_text([f"EEG:{value}" for value, _ in PAIRS], fs=250)
    assert_same_bits(recording.data, COUNTS[:1])
    assert recording.channel_names == ("EEG",)


@pytest.mark.parametrize("line", ["{} -> {} {}", "{} -> a:{},b:{}", "[2024-05-01 {}] {},{}"])
def test_the_monitors_time_stamps_give_the_rate(line, read_text):
    lines = [line.format(f"09:59:{n // 8 * 0.032:06.3f}", *pair) for n, pair in enumerate(PAIRS)]
    recording = read_text(lines)
    assert_same_bits(recording.data, COUNTS)
    assert recording.fs == 250


@pytest.mark.parametrize(
    ("line", "damaged"),
    [
        ("{},{}", "512,512512,512"),
        ("{},{}", "512,5\ufffd2"),
        ("[{}, {}]", "[512, 512][512, 512]"),
        ("a:{},b:{}", "a:512,b:5a:512,b:512"),
        ("a:{},b:{}", "a:512,a:512,b:512"),
    ],
)
def test_a_damaged_line_is_a_gap_and_many_are_an_error(line, damaged, read_text):
    lines = [line.format(*pair) for pair in PAIRS]
    lines[200] = damaged
    with pytest.warns(UserWarning, match="became gaps: 1, the first on line 201"):
        recording = read_text(lines, fs=250)
    assert_same_bits(recording.data, COUNTS[:, np.r_[:200, 199, 201:500]])
    assert recording.gaps == ((200, 1),)
    lines[5::10] = [damaged] * 50
    with pytest.raises(ValueError, match="51 of 500 rows are damaged, the first on line 6"):
        read_text(lines, fs=250)


def test_a_board_that_resets_says_its_banner_again(read_text):
    lines = rows(*COUNTS)
    with pytest.warns(
        UserWarning, match="text among the rows were skipped: 1, the first on line 9"
    ):
        recording = read_text(["Ready", *lines[:7], "Ready", *lines[7:]], fs=250)
    assert_same_bits(recording.data, COUNTS)


@pytest.mark.parametrize(
    "spell", [str, lambda data: str(bytearray(data)), lambda data: str([*data])]
)
def test_packets_that_a_script_printed(spell, rng, read_text):
    counts = rng.integers(0, 1024, (6, 500))
    stream = b"".join(p2_packets(counts))
    lines = [spell(stream[at : at + 850]) for at in range(0, len(stream), 850)]
    for text in "\n".join(lines), "".join(lines):
        assert_same_bits(read_text(text, device="olimex").data, p2_microvolts(counts))


def test_ads1299_frames_printed_as_lists(rng, read_text):
    device = devices.get("cyton", protocol="ads1299")
    counts = rng.integers(-9999, 9999, (8, 100))
    text = "".join(str([*device.encoder().encode(frame)]) for frame in counts.T)
    with pytest.raises(ValueError, match="ADS1299 frames, which do not tell their rate"):
        read_text(text)
    assert_same_bits(read_text(text, fs=250).data, device.to_microvolts(counts))


def test_an_8_bit_signal_is_not_taken_for_bytes(read_text):
    values = np.rint(sines(8, 500, offset=200))
    assert_same_bits(read_text(rows(*values.astype(int)), fs=250).data, values)


def test_a_spreadsheets_negative_numbers_in_brackets_do_not_lose_their_sign(read_text):
    cells = [[f"({-x})" if x < 0 else x for x in row] for row in sines(3, 200, offset=12)]
    with pytest.raises(ValueError, match=r"\)' is no number"):
        read_text(rows(*cells), fs=250)


def test_a_damaged_first_row_is_not_taken_for_the_header(read_text):
    lines = ["a,b", "5?2,512", *rows(*COUNTS)]
    with pytest.warns(UserWarning, match="became gaps: 1, the first on line 2"):
        recording = read_text(lines, fs=250)
    assert (recording.channel_names, recording.gaps) == (("a", "b"), ((0, 1),))


@pytest.mark.parametrize("line", ["{}", "{},{}", "{} {}", "[np.int64({}), np.int64({})]"])
@pytest.mark.parametrize(
    "banner",
    [
        ["=~=~=~=~=~=~= PuTTY log 2023.05.03 12:35:16 =~=~=~=~=~=~="],
        ["ets Jun  8 2016 00:22:57", "load:0x3fff0030,len:1184", "entry 0x400805e4"],
        ["Starting the EEG board..."],
    ],
    ids=["PuTTY", "ESP32", "a sketch"],
)
@pytest.mark.filterwarnings("ignore:.*ignored the line")
def test_a_banner_is_neither_a_sample_nor_a_name(banner, line, read_text):
    recording = read_text([*banner, *(line.format(*pair) for pair in PAIRS)], fs=250)
    assert_same_bits(recording.data, COUNTS[: line.count("{")])
    assert recording.channel_names[0] == "ch1"


def test_the_mark_that_an_ad8232_sketch_prints_while_a_lead_is_off(read_text):
    with pytest.warns(UserWarning, match="became gaps: 3"):
        assert read_text(["512", "498"] * 9 + ["!"] * 3 + ["505"], fs=250).gaps == ((18, 3),)
