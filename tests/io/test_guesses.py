"""A guess without evidence draws a warning, and the advice in a message works."""

import csv
import json
import re
import warnings
from datetime import datetime

import numpy as np
import pytest

from eegdsp import Recording, devices, read, simulation, write
from eegdsp.cli import process
from eegdsp.io import CaptureWriter
from support import assert_same_bits
from support.files import CYTON_MICROVOLTS, gui_lines, rows, sines

N = np.arange(600)
EEG = sines(2, 600) + 0.0  # No negative zero.
TIMED = ["time,O1,O2", *rows(N / 250, *EEG)]


@pytest.mark.parametrize(
    ("titles", "columns", "told"),
    [
        ([], [*EEG, N * 0], "read 'column 1', 'column 2'; left out 'column 3'"),
        ([], [N // 200, *EEG], "read 'column 2', 'column 3'; took 'column 1' as markers"),
        (["F3,F4,QF3"], [*EEG, N // 50 % 4], "took 'QF3' as a counter"),
        (["F3,F4,QF3,QF4"], [*EEG, *(N // [[50], [70]]) ** 2 % 5], "left out 'QF3', 'QF4'"),
        (
            ["ch0,ch1,ch2,ch3"],
            [N // 12, *EEG, N * 0],
            "read 'ch1', 'ch2'; took 'ch0' as a counter; left out 'ch3'",
        ),
        (["left,right"], EEG, "read 'left', 'right'"),
    ],
)
def test_one_warning_tells_what_the_values_decided(titles, columns, told, read_text):
    with pytest.warns(UserWarning, match=f"a.txt: guessed from the values: {told};") as caught:
        assert_same_bits(read_text([*titles, *rows(*columns)], fs=250).data, EEG)
    assert len(caught) == 1


def test_titles_or_a_device_keep_a_flat_channel_and_leave_no_doubt(read_text):
    signals = np.vstack([EEG, N * 0])
    for titles in "O1,O2,Cz,battery,gyro_x", "ch1,ch2,EEG 3,trial,accel z":
        assert_same_bits(read_text([titles, *rows(*signals, N, EEG[0])], fs=250).data, signals)
    assert read_text(rows(*sines(7, 600), N * 0), device="cyton").channels == 8
    with pytest.warns(UserWarning, match="guessed"):
        assert read_text(rows(*EEG, N * 0 - 187_500.02), fs=250).channels == 3


def test_opensignals_names_its_columns(read_text):
    header = {"sampling rate": 100, "sensor": ["EDA", "EEG"], "label": ["A1", "A4"]}
    header |= {"column": ["nSeq", "I1", "O1", "A1", "A4"], "date": "2016-6-1", "time": "7:3:4.25"}
    lines = rows(N % 16, N % 2, N * 0, *EEG, delimiter="\t")
    recording = read_text([f"# {json.dumps({'00:01': header})}", "# EndOfHeader", *lines])
    assert (recording.fs, recording.channel_names) == (100, ("A4",))
    assert recording.start_time == datetime(2016, 6, 1, 7, 3, 4)
    assert_same_bits(recording.data, EEG[1:])


@pytest.mark.parametrize(("time", "marker", "fs"), [(16, 15, 250), (15, 16, 50)])
def test_brainflows_brainalive_and_aavaa(time, marker, fs, read_text):
    table = np.zeros((17, 600))
    table[0], table[1:9], table[9:15] = N % 256, sines(8, 600), N // 9 % 5
    table[time], table[marker, 70] = 1.7e9 + N / fs, 3
    recording = read_text(rows(*table))
    assert_same_bits(recording.data, table[1:9])
    assert (recording.fs, recording.events) == (fs, ((70, "3", 0),))


def test_a_first_row_that_may_be_the_titles_of_pandas(read_text):
    with pytest.warns(UserWarning, match="'0', as the titles|guessed"):
        assert_same_bits(read_text(["0", *rows(EEG[1])], fs=250).data, EEG[1:])
    with pytest.warns(UserWarning, match="'0', as a sample"):
        assert read_text(["0", "5", "-3"], fs=250, unit="uV").data.tolist() == [[0, 5, -3]]


def test_counts_that_lost_their_sign_or_lie_past_the_rails(read_text):
    counts = np.rint(sines(8, 600) * 40).astype(int)
    with pytest.warns(UserWarning, match="saved without a sign"):
        recording = read_text(rows(*counts % 2**24), device="cyton", unit="counts")
    np.testing.assert_allclose(recording.data, counts * CYTON_MICROVOLTS)
    with pytest.warns(UserWarning, match="past the rails of modulareeg"):
        read_text(rows(*counts[:6]), device="modulareeg", unit="counts")


def test_anyones_npz_in_volts_draws_a_warning(tmp_path):
    np.savez(tmp_path / "a.npz", data=EEG / 1e6, fs=250)
    with pytest.warns(UserWarning, match="too small for EEG"):
        read(tmp_path / "a.npz")


@pytest.mark.parametrize("name", ["soundcard", "olimex"])
def test_a_scale_that_we_made_up_warns_until_one_is_given(name, tmp_path):
    (tmp_path / "a.bin").write_bytes(simulation.capture(name, 0.2))
    with pytest.warns(UserWarning, match=f"the scale of {name} is not known"):
        guessed = read(tmp_path / "a.bin", device=name)
    stated = devices.get(name, scale=2 * devices.get(name).scale)
    assert_same_bits(read(tmp_path / "a.bin", device=stated).data, 2 * guessed.data)


@pytest.mark.parametrize(
    ("steps", "told"), [([1, 1, 1, 3], "no time for"), ([1, 1, 1, 1, 1, 1, 3, 0, -1], "steps back")]
)
def test_a_counter_that_the_file_contradicts_fills_nothing(steps, told, read_text):
    counter = np.cumsum(np.resize(steps, 600)) % 256
    with pytest.warns(UserWarning, match=told):
        recording = read_text(gui_lines(counter, sines(8, 600), 250, 1.7e9 + N // 25 / 10))
    assert_same_bits(recording.data, sines(8, 600))


def test_stamps_fill_with_a_warning_unless_a_counter_denies_it(read_text):
    stamps = (N + np.repeat([0, 11], 300)) / 250
    with pytest.warns(UserWarning, match="only the time stamps show: 1"):
        assert read_text(["time,O1", *rows(stamps, EEG[0])]).gaps == ((300, 11),)
    with pytest.warns(UserWarning, match="the counter denies"):
        assert read_text(["time,packet,O1", *rows(stamps, N % 256, EEG[0])]).gaps == ((300, 0),)


def test_a_rate_that_is_four_percent_off_is_reported(read_text):
    stamps = 1.7e9 + np.arange(1600) // 8 * 8 / 192
    with pytest.warns(UserWarning, match="show about 192"):
        read_text(["timestamp,O1", *rows(stamps, *sines(1, 1600))], fs=200)


@pytest.mark.parametrize("wrong", [[0, 0], [7, 9e7], [9e7, 9e7, 9e7]])
@pytest.mark.parametrize("at_start", [True, False])
def test_damaged_stamps_at_either_end(wrong, at_start, read_text):
    stamps = 50_000 + 4 * N
    stamps[slice(len(wrong)) if at_start else slice(-len(wrong), None)] = wrong
    with pytest.warns(UserWarning, match=f"stamps were ignored: {len(wrong)}"):
        recording = read_text(["millis,O1,O2", *rows(stamps, *EEG)])
    assert (recording.fs, recording.gaps, recording.data.shape) == (250, (), (2, 600))


@pytest.mark.parametrize(("fs", "hours"), [(250, 4), (2000, 1)])
def test_reconnects_fill_an_hour_but_not_without_end(fs, hours, cli, tmp_path):
    with CaptureWriter(tmp_path / "a.bin", devices.get("cyton", fs=fs)) as writer:
        writer.write(simulation.capture("cyton", 0.1))
        for _ in range(140):
            writer.mark_break(3600 * fs)
    result = cli("process", tmp_path / "a.bin", "--raw", "--json")
    assert "not filled" in result.err
    assert json.loads(result.out)["gap_samples"] == hours * 3600 * fs


@pytest.mark.parametrize("start", [3, 100, 590, 70_000])
@pytest.mark.filterwarnings("ignore:.*(comes late|as markers)")
def test_a_marker_column_that_appears_later(start, read_text):
    n = np.arange(max(600, start + 10))
    signals, lines = sines(2, len(n)), ["time,O1,O2"]
    cells = np.where(n < start, "", np.where(n == start + 2, ",7", ",0"))
    recording = read_text(lines + rows(rows(n / 250, *signals), cells, delimiter=""))
    assert_same_bits(recording.data, signals)
    assert (recording.events, recording.gaps) == (((start + 2, "7", 0),), ())


def test_a_note_after_one_row_is_an_event(read_text):
    with pytest.warns(UserWarning, match="column 4 comes late: took it as markers"):
        recording = read_text([*TIMED[:9], f"{TIMED[9]},blink", *TIMED[10:]])
    assert (recording.events, recording.gaps) == (((8, "blink", 0),), ())


@pytest.mark.parametrize("line", ["{}\t{} {}", "{};{},{}", "{}, {} {}", "{}|{}\t{}"])
def test_mixed_separators(line, read_text):
    lines = [line.format(*row.split(",")) for row in TIMED]
    assert_same_bits(read_text(["time,O1,O2", *lines[1:]]).data, EEG)


@pytest.mark.parametrize("label", ["глаза открыты и спокойны", "睁开眼睛" * 5, "face", "A"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_labels_in_any_script_or_like_hexadecimal(label, encoding, read_text, tmp_path):
    text = "\n".join(["time,O1,O2,label", *(f"{line},{label}" for line in TIMED[1:])])
    recording = read_text(text.encode(encoding))
    assert recording.events == ((0, label, 0),)
    write(recording, tmp_path / "a.csv")
    assert_same_bits(read(tmp_path / "a.csv").data, EEG)


def test_hexadecimal_bytes_in_brackets(read_text):
    packets = [devices.get("mindwave").encoder().encode([[n]]) for n in range(100)]
    recording = read_text(["".join(f"[0x{byte:X}]" for byte in packet) for packet in packets])
    assert recording.data.shape == (1, 100)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"time,O1,O2,gap,event", "no complete row"),
        (bytes(3000), "every byte is 00"),
        (b"\xff" * 3000, "every byte is FF"),
        (b"\xaa\xaa\x04\x04\x32\x05\x3c\x88" * 60, "60 valid packets .* hold no raw samples"),
    ],
    ids=range(4),
)
def test_a_file_with_no_samples_is_told_why(content, message, read_text):
    with pytest.raises(ValueError, match=message):
        read_text(content)


def test_a_whole_number_that_is_cut_is_no_sample(read_text):
    text = "\n".join(["O1,O2", *rows(500 + N % 37, 520 + N % 23)])
    assert read_text(text, fs=250, unit="uV").data.shape == (2, 600)
    with pytest.warns(UserWarning, match="is cut"):
        assert read_text(text + "\n514,54", fs=250, unit="uV").data.shape == (2, 600)


ADVICE = [
    (["O1,O2", *rows(*EEG)], [], {"--fs": 250}),
    (["time,O1,O2", *rows(N, *EEG)], [], {"--fs": 1000}),
    (["time,O1,O2", *rows(N * 4, *EEG)], [], {"--time-unit": "ms"}),
    (["time,O1,O2", *rows(1.7e9 + N // 300, *EEG)], [], {"--fs": 250}),
    (
        ["time,O1,O2", *rows((N + N // 300 * 9) / 250, *EEG)],
        ["--fs", 250],
        {"--time-column": "none"},
    ),
    (["time,trial,epoch", *TIMED[1:]], [], {"--picks": "trial,epoch"}),
    (["time,a,b", *TIMED[1:]], [], {"--picks": "a,b"}),
    (["O1,O2,Cz", *rows(*EEG, np.where(N % 9, "1.5", "1x"))], ["--fs", 250], {"--picks": "O1,O2"}),
    (["O1,O2", *rows(*EEG / 1000)], ["--fs", 250], {"--unit": "mV"}),
    (["O1,O2", *rows(*EEG)], ["--fs", 250, "--unit", "counts"], {"--device": "veerg"}),
    (rows(["O1", "O2"], *EEG.T), ["--fs", 250], {"--channels-in-rows": None}),
    (rows(["O1", "O2"], *EEG.T[:40]), ["--fs", 250], {"--channels-in-rows": None}),
    (rows(["O1", "O2"], *EEG.T, *EEG.T), ["--fs", 250], {"--channels-in-rows": None}),
]


@pytest.mark.parametrize(("lines", "given", "advised"), ADVICE, ids=range(len(ADVICE)))
def test_advice_works_when_it_is_followed(lines, given, advised, cli, tmp_path):
    (tmp_path / "a.txt").write_text("\n".join([*lines, ""]))
    [(option, value)] = advised.items()
    assert option in cli("process", tmp_path / "a.txt", *given).err
    flags = *given, *filter(None, (option, value)), "--raw", "-o", tmp_path / "a.npz"
    assert cli("process", tmp_path / "a.txt", *flags).err == ""
    np.testing.assert_allclose(read(tmp_path / "a.npz").data[:, :40], EEG[:, :40])


def test_each_file_in_a_loop_gets_its_own_warning(tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for name in "abc":
            (tmp_path / name).write_text("\n".join([*TIMED, "2.4,1"]))
            read(tmp_path / name)
    assert [re.findall(r"(\w): the last row", str(w.message)) for w in caught] == [
        *map(list, "abc")
    ]


@pytest.mark.parametrize("suffix", ["npz", "edf", "bdf"])
@pytest.mark.parametrize("dated", [True, False])
def test_process_keeps_the_start_time_of_a_table(dated, suffix, cli, tmp_path):
    start = datetime(2024, 1, 24, 16, 28, 32)
    dates = [f"2024-01-24 16:28:{32 + n / 250:.3f}" for n in N]
    stamps = dates if dated else start.timestamp() + N / 250
    (tmp_path / "a.csv").write_text("\n".join(["timestamp,O1,O2", *rows(stamps, *EEG)]))
    cli("process", tmp_path / "a.csv", "--lowpass", 40, "-o", tmp_path / f"a.{suffix}")
    assert read(tmp_path / f"a.{suffix}").start_time == start


def test_a_label_is_no_formula_and_a_name_no_escape_code(cli, rng, tmp_path):
    recording = Recording(rng.normal(0, 20, 1500), 100, ["\x1b[2JO1"], [(5, "a;=1+1;")])
    write(recording, path := tmp_path / "a.csv")
    cells = [
        cell for row in csv.reader(path.read_text().splitlines(), delimiter=";") for cell in row
    ]
    assert not any(cell.startswith("=") for cell in cells)
    assert read(path).events == recording.events
    assert r"\u001b[2JO1" in cli("analyze", "quality", path).out
    assert r"\u001b[2JO1" in cli("process", path, "--picks", "Cz").err


def test_a_recording_with_a_row_for_each_sample_draws_a_warning():
    with pytest.warns(UserWarning, match="600 channels of 2 samples"):
        Recording(EEG.T, 250)


def test_a_bug_is_not_reported_as_bad_input(cli, monkeypatch):
    monkeypatch.setattr(process, "run", len)
    with pytest.raises(TypeError):
        cli("process", "a.csv")
