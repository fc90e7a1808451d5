import re

import numpy as np
import pytest

from eegdsp import devices, read
from eegdsp.io import _lines
from support import assert_same_bits
from support.files import CYTON_MICROVOLTS, assert_same_recording, filling, guessing, rows


def clean(values):
    markers = np.zeros(400, int)
    markers[[7, 300]] = 2, 1
    cells = [[f"{value:.2f}" for value in channel] for channel in values[:2]]
    return "\n".join(["time,O1,O2,marker", *rows(np.arange(400) / 250, *cells, markers)]) + "\n"


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "clean": lambda t: t,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-be"),
    "utf-32": lambda t: t.encode("utf-32"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "decimal commas": european,
    "tabs, decimal commas": lambda t: european(t).replace(";", "\t"),
    "spaces, decimal commas": lambda t: european(t).replace(";", " "),
    "quoted decimal commas": lambda t: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', t),
    "aligned": lambda t: t.replace(",", "   "),
    "all quoted": lambda t: re.sub(r"[^,\n]+", r'"\g<0>"', t),
    "title": lambda t: "Session 3, eyes closed\nSubject,12,,\n\n" + t,
    "sep line": lambda t: "sep=;\n" + european(t),
    "commented header": lambda t: "# " + t,
    "empty rows": lambda t: t.replace("\n0.4,", "\n\n,,,\n# note\n0.4,") + "\n\n,,,\n",
    "trailing commas": lambda t: t.replace("\n", ",\n"),
    "code fence": lambda t: f"```csv\n{t}```\n",
    "upper case": lambda t: t.upper(),
    "empty markers": lambda t: t.replace(",0\n", ",\n"),
    "units": lambda t: t.replace("time,O1,O2", "Time (s),O1 (µV),O2_uV").encode("cp1252"),
    "row of units": lambda t: t.replace("marker\n", "marker\ns,uV,µV,\n"),
    "row numbers": lambda t: "\n".join(f"{i or ''},{x}" for i, x in enumerate(t.splitlines())),
    "padded with zeros": lambda t: t + "\0" * 600,
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(how, values, read_text):
    recording = read_text(SAVED[how](clean(values)))
    assert_same_bits(recording.data, values[:2])
    assert (recording.fs, recording.channel_names, recording.gaps) == (250, ("O1", "O2"), ())
    assert recording.events == ((7, "2", 0), (300, "1", 0))


@filling
def test_the_result_does_not_depend_on_where_chunks_end(values, read_text, monkeypatch):
    lines = clean(values).splitlines()
    del lines[200:290:3]
    content = "\r\n".join(lines).encode("utf-16")
    expected = read_text(content)
    assert len(expected.gaps) == 30
    for size in (1501, 2002):
        monkeypatch.setattr(_lines, "_CHUNK", size)
        assert_same_recording(read_text(content), expected)


@pytest.mark.parametrize("cell", ["", "NaN", "N/A", "#N/A", "inf", "-"])
def test_an_empty_cell_is_a_gap_in_which_only_its_channel_is_held(cell, values, read_text):
    cells = values[0].astype(object)
    cells[[0, 50, 51]] = cell
    with pytest.warns(UserWarning, match="empty cell became gaps: 3, the first on line 2"):
        recording = read_text(["O1,O2", *rows(cells, values[1])], fs=100)
    values[0, [0, 50, 51]] = values[0, [1, 49, 49]]
    assert_same_bits(recording.data, values[:2])
    assert recording.gaps == ((0, 1), (50, 2))


@pytest.mark.parametrize("last", ["1.25", "1.25,", "1.25,-", "1.25,3.1"])
def test_a_cut_last_row_is_left_out(last, read_text):
    with pytest.warns(UserWarning, match=r"last row \(line 7\) is cut"):
        recording = read_text(
            "O1,O2\n" + "1.25,3.14\n2.50,2.72\n" * 2 + "0.00,0.00\n" + last, fs=9, unit="uV"
        )
    assert recording.data.shape == (2, 5)


def test_a_short_row_is_a_gap_and_a_repeated_header_is_skipped(values, read_text):
    lines = ["O1,O2", *rows(*values[:2])]
    lines[20:21] = ["O1,O2", "12"]
    with pytest.warns(UserWarning, match="text among the rows|too few cells") as caught:
        recording = read_text(lines, fs=100)
    assert (len(caught), recording.data.shape, recording.gaps) == (2, (2, 400), ((19, 1),))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("0.036,1x2,3,0", "line 11, column 2: '1x2' is no number"),
        ("0.036,1,5,3,0,0", "line 11, with 6 cells where the others have 4"),
    ],
)
def test_a_damaged_row_is_a_gap_and_many_are_an_error(line, message, values, read_text):
    lines = clean(values).splitlines()
    lines[10] = line
    with pytest.warns(UserWarning, match=f"damaged rows became gaps: 1, the first on {message}"):
        recording = read_text(lines)
    values[:, 9] = values[:, 8]
    assert_same_bits(recording.data, values[:2])
    assert (recording.gaps, len(recording.events)) == (((9, 1),), 2)
    lines[10::20] = [line] * 20
    with pytest.raises(ValueError, match=f"20 of 400 rows are damaged, the first on {message}"):
        read_text(lines)


@guessing
def test_a_row_of_totals_is_not_a_sample(read_text):
    with pytest.warns(UserWarning, match="line 10: 'Total' is no time"):
        recording = read_text([*(f"10:00:00.{4 * i:03},1.5" for i in range(9)), "Total,13.5"])
    assert (recording.data.max(), recording.gaps) == (1.5, ((9, 1),))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n" + "1,5,2,5\n" * 9, "decimal commas need semicolons"),
        ("a\tb\n" + "1,234\t7\n999\t8\n" * 9, "thousands"),
        ("time,index\n" + "".join(f"{i / 250},{i}\n" for i in range(9)), "no column holds"),
        (("1.5," * 99 + "1\n") * 3, "a row a sample"),
        (("1.5," * 2000 + "1\n") * 3, "one row a sample"),
        ("time,a\n" + "".join(f"{9 - i / 250},{i % 2}.5\n" for i in range(9)), "backwards"),
        ("about 1.5,2.5\n" + "1.5,2.5\n" * 9, "neither a header nor a row"),
    ],
    ids=range(7),
)
@guessing
def test_a_table_that_could_be_misread_is_refused(content, message, read_text):
    with pytest.raises(ValueError, match=message):
        read_text(content, fs=250, unit="uV")


@guessing
def test_a_missing_rate_is_asked_for(values, read_text):
    with pytest.raises(ValueError, match="give --fs"):
        read_text(rows(*values[:3]))
    assert read_text(["# Sample rate: 0.5 kHz", *rows(*values[:3])]).fs == 500
    recording = read_text(rows(values[0] / 4), device="mindwave")
    assert (recording.fs, recording.channel_names) == (512, ("Fp1",))


def test_a_rate_that_contradicts_the_file_is_used_with_a_warning(values, read_text):
    with pytest.warns(UserWarning, match="fs=500 as asked.* 250"):
        recording = read_text(clean(values), fs=500)
    assert (recording.fs, recording.gaps) == (500, ())


def time_of_day(seconds):
    return (
        f"2024-01-24 {seconds // 3600 % 24:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"
    )


@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("time_ms", lambda s: round(1000 * s)),
        ("millis", lambda s: round(1000 * s)),
        ("timestamps", lambda s: f"{1486223115 + s:.3f}"),
        ("stamp", lambda s: round(1557936053329 + 1000 * s)),
        ("when", lambda s: time_of_day(86_399 + s)),
        ("x", lambda s: s),
    ],
)
@filling
@guessing
def test_a_time_column_gives_the_rate_and_the_gaps(name, spell, values, read_text):
    kept = np.r_[:100, 190:400]
    recording = read_text([f"{name},Cz", *rows(map(spell, kept / 256), values[0, kept])])
    assert (recording.fs, recording.channel_names, recording.gaps) == (256, ("Cz",), ((100, 90),))


@guessing
def test_unnamed_counter_and_time_columns_are_not_channels(values, read_text):
    kept = np.r_[:250, 260:400]
    lines = rows(kept % 256, values[0, kept], 1.7e9 + kept // 10 / 25, values[1, kept])
    recording = read_text(lines, fs=250)
    assert (recording.channels, recording.gaps) == (2, ((250, 10),))
    assert_same_bits(recording.data[:, kept], values[:2, kept])


def test_units_are_converted_and_other_columns_are_named(values, read_text):
    lines = ["Fp1 [mV],Fp2 (V),accel_x,who,label", *rows(*values[:3], "x" * 400, ["rest"] * 400)]
    with pytest.warns(UserWarning, match="values: left out 'who';"):
        recording = read_text(lines, fs=250)
    assert_same_bits(recording.data, values[:2] * [[1e3], [1e6]])
    assert (recording.channel_names, recording.events) == (("Fp1", "Fp2"), ((0, "rest", 0),))


@guessing
def test_short_names_are_channels_if_they_do_not_count(values, read_text):
    assert read_text(["I,T,S", *rows(*values[:3])], fs=250).channel_names == ("I", "T", "S")


@guessing
def test_one_column_with_decimal_commas_is_not_two(values, read_text):
    lines = [f"{value:.2f}".replace(".", ",") for value in values[0]]
    assert_same_bits(read_text(lines, fs=250).data, values[:1])
    assert_same_bits(read_text(["Left ear", *lines], fs=250).data, values[:1])


@guessing
def test_empty_rows_that_might_be_lost_samples_are_reported(values, read_text):
    lines = rows(*values[:2])
    with pytest.warns(UserWarning, match="empty rows were skipped.*: 1, the first on line 6"):
        recording = read_text([*lines[:5], ",", *lines[5:], ",", ""], fs=250)
    assert_same_bits(recording.data, values[:2])


def test_an_event_on_a_row_of_its_own_is_not_a_sample(values, read_text):
    lines = rows(np.arange(400) / 250, values[0], [""] * 400)
    lines.insert(10, "0.038,,blink")
    recording = read_text(["time,RAW_TP9,Elements", *lines])
    assert_same_bits(recording.data, values[:1])
    assert (recording.events, recording.gaps) == (((10, "blink", 0),), ())


def gui(channels, fs, counter, signals, *, names=None, extra=3):
    """Rows whose PC time stamps repeat and jump."""
    stamps = 1557936053329 + np.arange(len(counter)) // 30 * 170
    tail = [np.full(len(counter), 0.04)] * extra + [["12:00:53.329"] * len(counter), stamps]
    head = ["%OpenBCI Raw EEG Data", f"%Number of channels = {channels}", f"%Sample Rate = {fs} Hz"]
    return [*head, *([names] if names else []), *rows(counter, *signals, *tail, delimiter=", ")]


def test_a_gui_row_cut_in_its_last_channel_is_left_out(values, read_text):
    lines = gui(8, 250, np.arange(400) % 256, values[:8] / 7)
    cut = ", ".join(lines[-1].split(", ")[:9])[:-5]
    with pytest.warns(UserWarning, match="is cut"):
        assert read_text("\n".join([*lines[:-1], cut])).data.shape == (8, 399)


def test_daisy_rows_counting_in_twos_lose_nothing(values, read_text):
    recording = read_text(gui(16, 125, np.arange(1, 401) * 2 % 256, values))
    assert (recording.fs, recording.gaps) == (125, ())
    assert_same_bits(recording.data, values)


def test_time_in_a_gui_file_comes_from_the_counter(values, read_text):
    kept = np.r_[:100, 99, 100:254, 259:398]
    with pytest.warns(UserWarning, match="repeat the counter were kept: 1, the first on line 104"):
        recording = read_text(gui(8, 250, kept % 256, values[:8, kept]))
    assert (recording.fs, recording.gaps, recording.data.shape) == (250, ((255, 5),), (8, 399))


@pytest.mark.parametrize("named", [False, True])
def test_the_gui_header_decides_the_channels_and_not_the_column_count(named, values, read_text):
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(4)), *["Other"] * 9, "Timestamp"]
    counter = np.arange(400) % 201
    lines = gui(4, 200, counter, values[:4], names=named and ", ".join(names), extra=8)
    recording = read_text(lines)
    assert (recording.fs, recording.gaps) == (200, ())
    assert_same_bits(recording.data, values[:4])


def test_an_sd_log_converted_by_the_gui_has_ragged_rows(values, read_text):
    lines = rows(np.arange(400) % 256, *values[:8])
    lines[::10] = [f"{line},0.1,0.2,0.3" for line in lines[::10]]
    head = ["%OBCI SD Convert - 2019-05-01_10-00-00", "%", "%Sample Rate = 250.0 Hz", "68651.0"]
    assert_same_bits(read_text([*head, *lines, "250.0", "12.0, 900.0, "]).data, values[:8])


@pytest.mark.parametrize("delimiter", ["\t", ","])
@pytest.mark.parametrize(("channels", "width", "fs"), [(8, 24, 250), (16, 32, 125)])
def test_brainflow_files(channels, width, fs, delimiter, values, read_text):
    table = np.zeros((width, 400))
    table[0], table[1 : channels + 1] = np.arange(1, 401) * (250 // fs) % 256, values[:channels]
    table[-2], table[-1, 30] = 1.7e9 + np.arange(400) // 5 * 5 / fs, 4
    recording = read_text([delimiter.join(f"{x:f}" for x in row) for row in table.T])
    assert (recording.fs, recording.gaps, recording.events) == (fs, (), ((30, "4", 0),))
    assert_same_bits(recording.data, values[:channels])

    table[0], table[-2] = np.arange(400) % 256, 1.7e9 + np.arange(400) / 1000  # by WiFi
    assert read_text([delimiter.join(f"{x:f}" for x in row) for row in table.T]).fs == 1000


@pytest.mark.parametrize("channels", [8, 16])
def test_the_sd_log_is_scaled_and_its_notes_are_not_samples(channels, rng, read_text):
    counts = rng.integers(-(2**23), 2**23, (channels, 300))
    lines = rows(
        [f"{i % 256:02X}" for i in range(300)], *([f"{c % 2**24:06X}" for c in x] for x in counts)
    )
    lines[0] += ",FFB0,0E60,03B0"
    lines[200:200] = ["%STOP AT", "00010C2B", "%START AT", "00020C2B"]
    lines += ["%Total time mS:", "00001000", "%block, uS", "00000010,00002000", "\0" * 300]
    with pytest.raises(ValueError, match="give --fs"):
        read_text(lines)
    recording = read_text(lines, device="cyton" if channels == 8 else "cyton-daisy")
    assert (recording.fs, recording.gaps) == (250, ((200, 0),))
    np.testing.assert_allclose(recording.data, counts * CYTON_MICROVOLTS, rtol=1e-15)
    if channels == 8:
        at_gain_8 = read_text(lines, device=devices.get("cyton", gain=8))
        np.testing.assert_allclose(at_gain_8.data, 3 * recording.data, rtol=1e-15)


@guessing
def test_nctu16_txt_in_codes_or_microvolts(rng, values, read_text):
    values /= 4
    codes, events = rng.integers(0, 4096, (16, 400)), np.zeros(400, int)
    events[12] = 3
    recording = read_text(rows(*codes, events, delimiter="\t"), device="nctu16")
    assert (recording.fs, recording.events) == (125, ((12, "3", 0),))
    np.testing.assert_allclose(recording.data, (codes / 4096 * 3 - 1.5) / 5500 * 1e6, atol=1e-9)
    assert_same_bits(read_text(rows(*values, delimiter=" "), device="nctu16").data, values)
    assert read_text(rows(*values, events), fs=125).channels == 16
    with pytest.raises(ValueError, match="neither codes"):
        read_text(rows(*values * 4), device="nctu16")
    with pytest.raises(ValueError, match="16 columns, or one more"):
        read_text(rows(*values[:5]), device="nctu16")


def test_a_dropout_of_whole_turns_of_the_counter_is_reported(tmp_path):
    names = ", ".join(["Sample Index", *(f"EXG Channel {n}" for n in range(8)), "Timestamp"])
    sent = [*range(300), *range(300 + 4 * 256, 600 + 4 * 256)]
    rows = [f"{n % 256}, {f'{n % 7}.5, ' * 8}{1.7e9 + n // 10 / 25:.3f}" for n in sent]
    (tmp_path / "a.txt").write_text("\n".join(["%Sample Rate = 250 Hz", names, *rows, ""]))
    with pytest.warns(UserWarning, match=r"jump by 4\.1 s more than the counter"):
        assert read(tmp_path / "a.txt").data.shape == (8, 600)
