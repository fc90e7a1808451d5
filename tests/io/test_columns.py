"""Which columns are EEG, in which unit, and the options and report that go with that."""

import json

import numpy as np
import pytest

from eegdsp import Recording, devices, read, write
from support import assert_same_bits
from support.files import CYTON_MICROVOLTS, guessing, gui_lines, rows, sines

LEFT_OUT = "guessed from the values: .*left out "


def brainflow(signals, width, fs, *, first=1, counter=0, time=-2):
    table = np.zeros((width, signals.shape[1]))
    table[counter] = np.arange(1, signals.shape[1] + 1) % 256
    table[first : first + len(signals)] = signals
    table[time] = 1.7e9 + np.arange(signals.shape[1]) // 4 * 4 / fs
    return table


@pytest.mark.parametrize(
    "saved",
    [
        lambda lines: [lines[0].replace("\t", "   ", 1), *lines[1:]],
        lambda lines: ["\t".join(map(str, range(24))), *lines],
        lambda lines: rows(
            ["", *range(500)], ["\t".join(map(str, range(24))), *lines], delimiter="\t"
        ),
        lambda lines: [*lines[:9], lines[9].replace("1700000000", "17"), *lines[10:]],
    ],
    ids=["an edited row", "pandas", "pandas with its index", "a damaged stamp"],
)
@pytest.mark.filterwarnings("ignore:.*damaged time stamps")
def test_brainflow_as_people_leave_it(saved, read_text):
    table = brainflow(sines(8, 500), 24, 250)
    table[-1, 100] = 1
    recording = read_text(saved(rows(*table, delimiter="\t")))
    assert_same_bits(recording.data, sines(8, 500))
    assert (recording.fs, recording.events, recording.gaps) == (250, ((100, "1", 0),), ())


@pytest.mark.parametrize(
    ("channels", "width", "fs", "places", "name"),
    [
        (8, 23, 250, {"time": -1}, "ch1"),  # a Cyton, before there were markers
        (16, 32, 250, {}, "ch1"),  # the synthetic board
        (4, 8, 256, {}, "TP9"),
        (4, 12, 250, {}, "T3"),
        (8, 12, 256, {}, "ch1"),  # a Crown has as many columns as a BrainBit
        (8, 19, 250, {"first": 0, "counter": 15}, "Fz"),
        (32, 35, 512, {}, "ch1"),
    ],
)
def test_brainflows_boards(channels, width, fs, places, name, read_text):
    signals = sines(channels, 500)
    recording = read_text(rows(*brainflow(signals, width, fs, **places)))
    assert_same_bits(recording.data, signals)
    assert (recording.fs, recording.gaps, recording.channel_names[0]) == (fs, (), name)


def test_a_gui_file_that_has_lost_its_header_or_has_decimal_commas(read_text):
    signals, clock = sines(4, 600), [f"13:58:{n / 200:06.3f}" for n in range(600)]
    lines = rows(np.arange(600) % 201, *signals, *np.full((3, 600), 0.5), clock, delimiter=", ")
    for saved in lines, [line.replace(".", ",") for line in lines]:
        recording = read_text(saved)
        assert_same_bits(recording.data, signals)
        assert (recording.fs, recording.gaps) == (200, ())


@pytest.mark.parametrize("device", [None, "cyton"])
@guessing
def test_a_last_column_of_classes_is_not_a_channel(device, read_text):
    recording = read_text(
        rows(*sines(8, 600) + np.arange(600) / 64, np.repeat([0, 1, -1], 200)),
        fs=250,
        device=device,
    )
    assert (recording.channels, recording.events) == (8, ((200, "1", 0), (400, "-1", 0)))


@guessing
def test_more_channels_than_the_device_has_draw_a_warning(read_text):
    with pytest.warns(UserWarning, match="9 channels, though cyton has 8: .* --picks"):
        read_text(rows(*sines(9, 100)), device="cyton")


@pytest.mark.parametrize("spelling", ["{}", "[{}]"])
def test_counts_are_scaled_once_the_user_speaks_of_counts(spelling, cli, tmp_path):
    counts, output = np.rint(sines(8, 250, offset=1000) / CYTON_MICROVOLTS), tmp_path / "a.npz"
    lines = rows(*counts.astype(int), delimiter=", ")
    (tmp_path / "a.txt").write_text("\n".join(map(spelling.format, lines)))
    start = "process", tmp_path / "a.txt", "--raw", "-o", output, "--force", "--device", "cyton"
    for flags, scale in {"--gain 24": 1, "--unit counts": 1, "--gain 8": 3}.items():
        assert cli(*start, *flags.split()).err == ""
        np.testing.assert_allclose(read(output).data, counts * CYTON_MICROVOLTS * scale)
    assert "whole numbers" in cli(*start).err
    assert cli(*start, "--unit", "uV").err == ""
    assert_same_bits(read(output).data, counts)


@pytest.mark.parametrize(
    ("factor", "options", "message"),
    [
        (1e-6, {}, "too small for EEG: give --unit"),
        (1e7, {}, "whole numbers"),
        (0.01, {}, "too small for EEG"),
        (100_000.1, {}, "past the rails of a usual"),
        (100.1, {"device": "modulareeg"}, "past the rails of modulareeg"),
        (1, {"device": devices.get("cyton", gain=8)}, "gain or scale was not applied"),
    ],
)
def test_values_that_do_not_suit_their_unit_draw_a_warning(factor, options, message, read_text):
    values = sines(2, 100) * factor
    with pytest.warns(UserWarning, match=message):
        read_text(
            ["O1,O2", *rows(*(values.round() if factor == 1e7 else values))], fs=250, **options
        )


@pytest.mark.parametrize("titles", ["raw_value,attention,delta", "eegRawValue,poorSignal,theta"])
def test_a_neurosky_log_has_one_channel_of_counts(titles, rng, read_text):
    counts = np.rint(sines(1, 1024, fs=512)[0] / 0.2197)
    scores = rng.integers(0, 100, (2, 2)).repeat(512, axis=1)
    lines = [f"timestamp,{titles}", *rows(1.7e9 + np.arange(1024) / 512, counts, *scores)]
    recording = read_text(lines)
    np.testing.assert_allclose(recording.data, [counts * 1.8e6 / 4096 / 2000])
    assert recording.fs == 512


def test_sensors_on_rows_of_their_own_are_not_gaps(read_text):
    signals, lines = sines(2, 512, offset=800), ["timestamps,eeg_1,eeg_2,acc_1,drl,ref"]
    for n, (left, right) in enumerate(signals.T):
        lines += [f"{1.7e9 + n / 256},{left},{right},,,"]
        lines += [f"{1.7e9 + n / 256},,,{n},,", f"{1.7e9 + n / 256},,,,1600000,5"] * (n % 5 == 0)
    with pytest.warns(UserWarning, match=LEFT_OUT + "'ref'"):
        recording = read_text(lines)
    assert_same_bits(recording.data, signals)
    assert (recording.fs, recording.gaps) == (256, ())
    assert read_text(lines, picks="acc_1", unit="uV").data.tolist() == [list(range(0, 512, 5))]


def test_muse_messages_with_a_sensor_a_line(read_text):
    signals, lines = sines(4, 512, offset=800), []
    for n, values in enumerate(rows(*signals, delimiter=", ")):
        lines += [f"{1.7e9 + n / 256}, /Marker/2, 1"] * (n == 70)
        lines += [f"{1.7e9 + n / 256}, /muse/eeg, {values}", f"{1.7e9}, /muse/acc, 1, 2, 3"]
    recording = read_text(lines)
    assert_same_bits(recording.data, signals)
    assert recording.channel_names == ("TP9", "AF7", "AF8", "TP10")
    assert (recording.fs, recording.gaps, recording.events) == (256, (), ((70, "/Marker/2", 0),))


def test_status_columns_and_a_second_clock_are_not_channels(rng, read_text):
    n, signals = np.arange(600), sines(2, 600)
    columns = {
        "Timestamp": 1.7e9 + n / 128,
        "EEG.Counter": n % 128,
        "EEG.AF3": signals[0],
        "EEG.O1": signals[1],
        "lsl": 19_680 + n / 128 + rng.normal(0, 0.01, 600),
        "Mellow": n // 200 * 0.5,
        "MOT.Q0": np.where(n % 2, "", signals[0]),
    }
    with pytest.warns(UserWarning, match=LEFT_OUT + "'lsl';"):
        recording = read_text([",".join(columns), *rows(*columns.values())])
    assert_same_bits(recording.data, signals)
    assert (recording.fs, recording.gaps) == (128, ())


def test_a_drifting_channel_is_reported_and_can_be_picked(rng, read_text):
    signals = np.vstack([5000 + 40 * np.arange(600) + rng.normal(0, 5, 600), sines(1, 600)])
    lines = ["left,right", *rows(*signals)]
    with pytest.warns(UserWarning, match=LEFT_OUT + "'left'; choose with --picks"):
        assert read_text(lines, fs=250).channel_names == ("right",)
    assert_same_bits(read_text(lines, fs=250, picks=["left", "right"]).data, signals)


@pytest.mark.parametrize("samples", [300, 1100])
@pytest.mark.parametrize("names", [(), ("O1", "O2")])
@guessing
def test_channels_in_rows(samples, names, read_text):
    lines = [
        " ".join([*names[n : n + 1], *map(str, row)]) for n, row in enumerate(sines(2, samples))
    ]
    with pytest.raises(ValueError, match="give --channels-in-rows"):
        read_text(lines, fs=250)
    recording = read_text(lines, fs=250, channels_in_rows=True)
    assert_same_bits(recording.data, sines(2, samples))
    assert recording.channel_names == (names or ("ch1", "ch2"))


def test_picks_name_channels_titles_or_numbers(read_text):
    signals, counter = sines(8, 300), np.arange(1, 301) % 256
    picks = ["CH2", "EXG Channel 0", "column 9", "sample index", "4"]
    recording = read_text(gui_lines(counter, signals, 250), picks=picks)
    assert recording.channel_names == ("ch2", "ch1", "ch8", "Sample Index", "ch3")
    assert_same_bits(recording.data, np.vstack([signals[[1, 0, 7]], counter, signals[2]]))


def test_picked_channels_keep_their_own_gains(read_text, tmp_path):
    device, counts = devices.get("cyton", gain=(24, 12, 8, 6, 4, 2, 1, 1)), np.full((8, 50), 100)
    (tmp_path / "a.bin").write_bytes(device.encoder().encode(counts))
    options = {"device": device, "picks": ["ch3", "ch2"]}
    for recording in read(tmp_path / "a.bin", **options), read_text(rows(*counts), **options):
        np.testing.assert_allclose(recording.data[:, 0], np.array([300, 200]) * CYTON_MICROVOLTS)


def test_the_time_column_and_the_units_can_be_stated(read_text):
    signals = sines(1, 600)
    lines = ["tick,time,Cz (mV)", *rows(np.arange(600) * 8, np.arange(600) / 100, *signals)]
    assert read_text(lines, picks="Cz").fs == 100
    for column in "tick", 1:
        assert read_text(lines, time_column=column, time_unit="ms").fs == 125
    assert read_text(lines, time_column="none", fs=77, picks="Cz").fs == 77
    with pytest.warns(UserWarning, match="unit V as asked, though the file says mV"):
        assert_same_bits(read_text(lines, picks="Cz", unit="V").data, signals * 1e6)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.csv", {"picks": "Oz"}, "no channel or column 'Oz'; the columns are time, ch1"),
        ("a.csv", {"picks": []}, "names no channel"),
        ("a.csv", {"unit": "nV"}, "unit must be one of counts, uV, mV, V"),
        ("a.csv", {"unit": "counts"}, "counts need --device"),
        ("a.csv", {"time_column": 9}, "no channel or column 'column 9'"),
        ("a.csv", {"time_column": "none", "time_unit": "ms"}, "name it with --time-column"),
        ("a.npz", {"picks": "Oz"}, "no channel 'Oz'; there are ch1"),
        ("a.npz", {"time_unit": "ms"}, r"--time-unit \(time_unit=\) does not apply to an NPZ"),
        ("a.bin", {"unit": "mV"}, "does not apply to a board's packets"),
        ("a.bin", {"channels_in_rows": True}, "does not apply to a board's packets"),
    ],
)
def test_no_option_is_ignored(name, options, message, tmp_path):
    for suffix in "csv", "npz":
        write(Recording(sines(1, 50), 250), tmp_path / f"a.{suffix}")
    (tmp_path / "a.bin").write_bytes(devices.get("mindwave").encoder().encode(np.arange(50)))
    with pytest.raises(ValueError, match=message):
        read(tmp_path / name, **options)


@pytest.fixture
def table(tmp_path, monkeypatch):
    n = np.arange(5000)
    columns = n, n * 4, *sines(2, 5000) / 1000, n * 0, (n == 9) * 3
    (tmp_path / "a.csv").write_text("\n".join(["n,millis,O1,O2,accel,marker", *rows(*columns)]))
    monkeypatch.chdir(tmp_path)
    return "a.csv"


def test_the_report_shows_every_guess(table, cli):
    assert cli("process", table).out.splitlines()[2:9] == [
        "rate     measured from the time column",
        "unit     uV, assumed; --unit changes it",
        "channels O1, O2",
        "time     millis",
        "counter  n",
        "markers  marker",
        "left out accel",
    ]
    flags = "--picks", "O2", "--unit", "mV", "--fs", 250, "--json"
    report = json.loads(cli("process", table, *flags).out)
    assert (report["fs_from"], report["unit"], report["unit_from"]) == ("option", "mV", "option")
    assert report["columns"] == {
        "channels": ["O2"],
        "time": "millis",
        "counter": "n",
        "markers": ["marker"],
        "left_out": ["O1", "accel"],
    }


def test_every_command_that_reads_a_file_takes_the_options(table, cli):
    flags = "--picks", "4", "--unit", "mV"
    spectrum = json.loads(cli("analyze", "spectrum", table, *flags, "--json").out)
    write(Recording(sines(2, 5000)[1], 250, ["O2"]), "same.npz")
    expected = json.loads(cli("analyze", "spectrum", "same.npz", "--json").out)
    np.testing.assert_allclose(spectrum["psd"], expected["psd"], atol=1e-9)

    board = "--device", "mindwave", "--fs", 250
    assert cli("simulate", *board, "--replay", table, *flags, "-o", "a.bin").status == 0
    assert read("a.bin").data[0, 250:].std() == pytest.approx(20 / 2**0.5, rel=0.1)
    for command in ["verify"], ["simulate", *board], ["view", *board, "--port", "none"]:
        assert "--picks needs" in cli(*command, *flags).err


@pytest.mark.parametrize("titles", [[], [" ".join(["", *map(str, range(24))])]])
def test_brainflow_after_row_numbers_that_have_no_title(titles, read_text):
    table = brainflow(sines(8, 500), 24, 250)
    recording = read_text([*titles, *rows(range(500), *table, delimiter=" ")])
    assert_same_bits(recording.data, sines(8, 500))


def test_brainflow_says_when_nothing_tells_two_boards_apart(read_text):
    with pytest.warns(UserWarning, match="took 250 samples/s, .* also run at 256; --fs"):
        read_text(rows(*brainflow(sines(8, 500), 12, 256)), time_column="none")


def test_gui_channels_keep_their_numbers_when_others_were_deleted(read_text):
    lines = ["Sample Index, EXG Channel 1, EXG Channel 3", *rows(range(99), *sines(2, 99))]
    assert read_text(lines, fs=200).channel_names == ("ch2", "ch4")


@pytest.mark.parametrize("reading", [1, 4016])
def test_an_untitled_accelerometer_is_neither_channel_nor_marker(reading, rng, read_text):
    signals, tenths = rng.normal(0, 20, (2, 500)), np.arange(500) % 10 == 0
    with pytest.warns(UserWarning, match=LEFT_OUT + "'column 3'"):
        recording = read_text(rows(*signals, tenths * reading), fs=250)
    assert (recording.channels, recording.events) == (2, ())


@guessing
def test_a_quiet_last_channel_is_no_marker(rng, read_text):
    signals = rng.integers([[400], [-3]], [[600], [4]], (2, 500))
    assert read_text(rows(*signals), fs=250).data.tolist() == signals.tolist()


def test_a_table_with_one_channel_a_row_is_refused(read_text):
    n = np.arange(400)
    with pytest.raises(ValueError, match="each row holds one channel, which the column 'channel'"):
        read_text(["time,channel,value", *rows(n // 4 / 250, n % 4, *sines(1, 400))])


def test_muse_directs_packets(read_text):
    signals, lines = sines(4, 300, offset=800), ["Timestamp,PacketType,Data"]
    for n, values in enumerate(rows(*signals)):
        stamp = 1_700_000_000_000_000 + n * 10**6 // 256
        lines += [f'{stamp},EEG,"{values}"'] + [f'{stamp},HSI_PRECISION,"1,1,1,1"'] * (n % 3 == 0)
    recording = read_text(lines)
    assert_same_bits(recording.data, signals)
    assert (recording.fs, recording.channel_names[0]) == (256, "TP9")


def test_openvibe_states_its_rate_in_a_title(read_text):
    n, titles = np.arange(20), "Time:512Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration"
    recording = read_text(
        [titles, *rows(n / 512, n // 8, *sines(2, 20), [",,"] * 20)], time_column="none"
    )
    assert (recording.fs, recording.channel_names) == (512, ("C3", "C4"))


@guessing
def test_a_series_that_pandas_saved(read_text):
    recording = read_text([",0", *rows(range(99), *sines(1, 99))], fs=250)
    assert_same_bits(recording.data, sines(1, 99))


@guessing
def test_a_short_channel_in_a_row_is_not_dropped_in_silence(read_text):
    lines = [",".join(map(str, sines(1, length)[0])) for length in (99, 30, 99)]
    with pytest.warns(UserWarning, match="left out a row with 30 of 99 cells"):
        assert read_text(lines, fs=250, channels_in_rows=True).channels == 2


@guessing
def test_a_channel_that_is_switched_on_late(rng, read_text):
    signals = rng.normal(0, 20, (3, 2000))
    signals[2, :1200] = 0
    assert read_text(["O1,O2,ref", *rows(*signals)], fs=250).channels == 3
