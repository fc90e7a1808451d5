"""EDF and BDF as other programs write them, with their faults."""

import gzip
import json
import tracemalloc
from datetime import datetime

import mne
import numpy as np
import pyedflib
import pytest

from eegdsp import Recording, devices, read, write
from support import assert_same_bits

WAVE = np.rint(500 * np.sin(np.arange(1000) / 8))
FILE_WIDTHS = {"version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "size": 8}
FILE_WIDTHS |= {"reserved": 44, "records": 8, "duration": 8, "signals": 4}
SIGNAL_WIDTHS = {"label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8, "bottom": 8}
SIGNAL_WIDTHS |= {"top": 8, "filters": 80, "length": 8, "rest": 32}
FULL_24_BITS = {"low": -187_500, "high": 187_500, "bottom": -(2**23), "top": 2**23 - 1}


def signal(label, stored=WAVE, **fields):
    """Two integers to the µV, unless the fields say otherwise."""
    scale = {"unit": "uV", "low": -1000, "high": 1000, "bottom": -2000, "top": 2000}
    return {"label": label, "stored": stored, **scale, **fields}


def notes(*texts):
    return signal("EDF Annotations", b"".join(text.ljust(60, b"\0") for text in texts), unit="")


def content(*described, width=2, count=4, **fields):
    def cell(value, size):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(size)

    def as_bytes(stored):
        if isinstance(stored, bytes):
            return np.frombuffer(stored, np.uint8)
        return np.asarray(stored).astype("<i4")[:, None].view(np.uint8)[:, :width]

    parts = [as_bytes(s["stored"]).reshape(count, -1) for s in described]
    described = [
        {"length": p.shape[1] // width, **s} for s, p in zip(described, parts, strict=True)
    ]
    usual = {"version": "0" if width == 2 else b"\xffBIOSEMI", "date": "24.01.24", "duration": 1}
    usual |= {"time": "16.28.32", "size": 256 * (len(parts) + 1), "records": count}
    fields = {**usual, "signals": len(parts), **fields}
    cells = [cell(fields.get(name, ""), size) for name, size in FILE_WIDTHS.items()]
    cells += [cell(s.get(name, ""), n) for name, n in SIGNAL_WIDTHS.items() for s in described]
    return b"".join(cells) + np.hstack(parts).tobytes()


@pytest.fixture
def save(tmp_path):
    def saved(*described, cut=None, **fields):
        path = tmp_path / ("a.bdf" if fields.get("width") == 3 else "a.edf")
        path.write_bytes(content(*described, **fields)[:cut])
        return path

    return saved


@pytest.mark.parametrize(
    ("of_file", "of_signal", "warning"),
    [
        ({"version": "20200101"}, {}, "version is '20200101'"),
        ({"version": b"0\0\0\0\0\0\0\0", "records": b"4\0\0\0"}, {"low": b"-1000\0\0"}, None),
        ({"version": "0", "width": 3}, FULL_24_BITS, None),
        ({"patient": b"Ren\xe9e\nX", "date": "00.00.00", "time": "?"}, {}, None),
        ({"duration": "1.0E+00"}, {"low": "-999,5", "top": "2000.0"}, None),
        ({}, {"low": 1000, "high": -1000}, None),
        ({}, {"bottom": 2000, "top": -2000}, None),
        ({}, {"unit": b"\x83\xcaV"}, None),
        ({}, {"unit": b"\xb5V"}, None),
        ({}, {"unit": "mV"}, None),
        ({"records": -1}, {}, "read the 4 whole ones"),
        ({"records": 0}, {}, "read the 4 whole ones"),
        ({"records": 2}, {}, "read the 4 whole ones"),
        ({"cut": -7}, {}, "interrupted: read the 3 whole ones"),
        ({"duration": 0}, {}, "took it to be 1 s"),
    ],
)
def test_what_mne_opens_has_the_same_values(of_file, of_signal, warning, save, recwarn):
    path = save(signal("O1", **of_signal), signal("O2", -WAVE), **of_file)
    recording = read(path)
    assert [warning in str(w.message) for w in recwarn] == [True] * bool(warning)
    raw = mne.io.read_raw(path, verbose="error")
    assert (recording.fs, list(recording.channel_names)) == (raw.info["sfreq"], raw.ch_names)
    np.testing.assert_allclose(recording.data, raw.get_data(units="uV"), rtol=0, atol=1e-8)


@pytest.mark.parametrize("kind", ["EDF", "EDFPLUS", "BDF", "BDFPLUS"])
def test_what_pyedflib_writes_reads_as_it_does(kind, tmp_path):
    path, is_plus = str(tmp_path / "a"), kind.endswith("PLUS")
    headers = pyedflib.highlevel.make_signal_headers(["O1", "O2"], sample_frequency=250)
    with pyedflib.EdfWriter(path, 2, getattr(pyedflib, f"FILETYPE_{kind}")) as writer:
        writer.setSignalHeaders(headers)
        writer.setStartdatetime(datetime(1999, 2, 3, 4, 5, 6))
        writer.writeSamples([WAVE / 3, WAVE / 7])
        if is_plus:
            writer.writeAnnotation(1.5, 0.5, "目标")
    recording = read(path)
    with pyedflib.EdfReader(path) as reader:
        np.testing.assert_allclose(recording.data, [*map(reader.readSignal, (0, 1))], atol=1e-9)
    assert recording.start_time == datetime(1999, 2, 3, 4, 5, 6)
    assert recording.events == ((375, "目标", 125),) * is_plus


@pytest.mark.parametrize("unit", ["µV", "μV", b"\x83\xcaV", b"uV\0\0\0\0\0\0", "uv"])
def test_every_spelling_of_microvolts(unit, save):
    assert_same_bits(read(save(signal("O1", unit=unit), signal("O2"))).data, [WAVE / 2] * 2)


def test_a_channel_with_no_range_is_read_with_a_warning(save):
    path = save(
        signal("O1"),
        signal("O2", bottom=0, top=0),
        signal("O3", low=5, high=5),
        signal("O4", low="NaN"),
    )
    with (
        pytest.warns(UserWarning, match="minimum and maximum of O2, O4 give no range"),
        pytest.warns(UserWarning, match="physical minimum and maximum of O3"),
    ):
        assert_same_bits(read(path).data, [WAVE / 2, WAVE, np.full(1000, 5.0), WAVE])


@pytest.mark.parametrize(
    ("of_file", "of_signal", "message"),
    [
        ({}, {"low": "-?123456"}, r"physical minimum of signal 'O2' is '-\?123456'.*--picks"),
        ({}, {"high": "1e999"}, "physical maximum of signal 'O2'"),
        ({}, {"length": "x"}, r"samples in a record of signal 2 \('O2'\) is 'x'"),
        ({"signals": 9999}, {}, "number of signals, 9999, does not agree with its header size"),
        ({"signals": "two"}, {}, "number of signals is 'two'"),
        ({"duration": "-1"}, {}, "record duration is '-1'.*--fs"),
        ({"cut": 100}, {}, "cut short within its header"),
        ({"cut": 700}, {}, "cut short within its header"),
        ({"cut": 800}, {}, "no samples"),
    ],
)
def test_a_refusal_names_the_field_and_the_signal(of_file, of_signal, message, save):
    with pytest.raises(ValueError, match=message):
        read(save(signal("O1"), signal("O2", **of_signal), **of_file))


def test_options_get_past_a_damaged_field(save):
    recording = read(save(signal("O1"), signal("O2", low="?"), duration="?"), picks="O1", fs=500)
    assert (recording.fs, recording.data.tolist()) == (500, [(WAVE / 2).tolist()])


def test_annotations_that_are_latin_1_or_damaged(save):
    texts = [b"+0.5\x14\x14\0+1.5\x14ferm\xe9s\x14", b"junk", b"+2.5\x14\x14a\x14b\x14", b""]
    with (
        pytest.warns(UserWarning, match="Latin-1: 1"),
        pytest.warns(UserWarning, match="damaged, and left out: 1"),
    ):
        recording = read(save(signal("O1"), notes(*texts), reserved="EDF+D"))
    assert recording.events == ((250, "fermés", 0), (500, "a", 0), (500, "b", 0))
    assert (recording.gaps, recording.start_time.microsecond) == ((), 500_000)


CODES = np.repeat([0, 1, 0, 2, 0, 1, 0], [100, 10, 290, 10, 290, 10, 290])


@pytest.mark.parametrize(
    ("width", "trigger"),
    [
        (3, signal("Status", CODES + 0x1C0000, **FULL_24_BITS)),
        (3, signal("Trigger", CODES, **FULL_24_BITS)),
        (2, signal("Status", CODES, bottom=-32768, top=32767)),
        (2, signal("Trigger", CODES * 2)),
        (2, signal("TRIGGER", CODES * 257 - 32768, low=0, high=255, bottom=-32768, top=32767)),
        (2, signal("STI 014", CODES[::2] * 2, unit="")),
    ],
)
def test_trigger_channels_become_events(width, trigger, save):
    recording = read(save(signal("Cz"), trigger, width=width))
    assert recording.channel_names == ("Cz",)
    assert recording.events == ((100, "1", 0), (400, "2", 0), (700, "1", 0))


def test_a_measured_signal_is_no_trigger_whatever_its_name(save):
    recording = read(save(signal("Cz"), signal("Trigger")))
    assert (recording.channel_names, recording.events) == (("Cz", "Trigger"), ())


def test_events_keep_their_samples_after_a_gap_and_after_a_pause_too_long_to_fill(save):
    texts = [b"+0\x14\x14", b"+3\x14\x14", b"+9000\x14\x14\0+9000.8\x14x\x14", b"+9001\x14\x14"]
    path = save(signal("Cz"), signal("Trigger", CODES * 2), notes(*texts), reserved="EDF+D")
    with pytest.warns(UserWarning, match="marked as a break"):
        recording = read(path)
    assert (recording.data.shape, recording.gaps) == ((1, 1500), ((250, 500), (1000, 0)))
    assert recording.events == ((100, "1", 0), (900, "2", 0), (1200, "x", 0), (1200, "1", 0))


def test_the_report_tells_what_became_of_each_signal_and_picks_name_any(save, cli):
    others = [signal("MARKER", CODES * 2), signal("Pulse", WAVE[::5], unit="%"), signal("CQ_AF3")]
    path = save(signal("COUNTER"), signal("AF3"), *others)
    result = cli("process", path, "--json")
    columns = json.loads(result.out)["columns"]
    assert (columns["channels"], columns["markers"]) == (["AF3"], ["MARKER"])
    assert columns["left_out"] == ["COUNTER", "Pulse", "CQ_AF3"]
    assert result.err == ""

    picked = read(path, picks=["marker", "2"])
    assert (picked.channel_names, picked.events) == (("MARKER", "AF3"), ())
    assert_same_bits(picked.data, [CODES * 1.0, WAVE / 2])
    with pytest.warns(UserWarning, match="no unit of voltage for Pulse"):
        assert read(path, picks="Pulse").fs == 50
    with pytest.raises(ValueError, match="AF3 has 250, Pulse has 50"):
        read(path, picks=["AF3", "Pulse"])


def test_the_unit_can_be_stated(save):
    path = save(signal("O1"), signal("O2", unit=""))
    with pytest.warns(UserWarning, match="unit mV as asked, though the file says uV"):
        assert_same_bits(read(path, unit="mV").data, [WAVE * 500] * 2)
    board = devices.get("cyton", scale=tuple(range(1, 9)))
    assert_same_bits(read(path, unit="counts", device=board, picks="O2").data, [WAVE * 2])
    with pytest.warns(UserWarning, match="scale is not used"):
        read(path, device=board, picks="O1")


GUI = {"width": 3, "recording": "X X X X X", "reserved": "24BIT"}


def test_the_openbci_gui_stores_microvolts_under_a_scale_for_counts(save, cli, tmp_path):
    path = save(signal("EEG 1", **FULL_24_BITS), **GUI)
    with pytest.warns(UserWarning, match=r"corrected the values, which were 44\.7 times") as caught:
        assert read(path).data.tolist() == [WAVE.tolist()]
    flags = str(caught[0].message).partition(", give ")[2].split()
    assert not cli("process", path, *flags, "--raw", "-o", tmp_path / "a.npz").err
    np.testing.assert_allclose(read(tmp_path / "a.npz").data[0], WAVE * 0.02235)
    read(save(signal("EEG 1", **FULL_24_BITS), date="01.01.19", **GUI))


def test_an_old_openbci_gui_reverses_the_bits_of_each_byte(save):
    stored = b"".join(int(n).to_bytes(3, "little", signed=True) for n in WAVE[:800])
    stored = np.packbits(np.unpackbits(np.frombuffer(stored, np.uint8)), bitorder="little")
    path = save(signal("EEG 1", stored.tobytes(), **FULL_24_BITS), **GUI)
    with (
        pytest.warns(UserWarning, match="reverse order"),
        pytest.warns(UserWarning, match="Ganglion.*12 times too large"),
    ):
        recording = read(path)
    np.testing.assert_allclose(recording.data[0], (WAVE[:800] + 0.5) * 187_500 / 2**23, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*the header gives")
def test_a_gzipped_file_that_is_cut_gives_what_it_holds(tmp_path):
    packed = gzip.compress(content(signal("O1"), signal("Trigger", CODES * 2)), compresslevel=0)
    (tmp_path / "a.gz").write_bytes(packed[:-500])
    with pytest.warns(UserWarning, match="gzip file is cut short"):
        recording = read(tmp_path / "a.gz")
    assert (recording.data.tolist(), len(recording.events)) == ([(WAVE[:750] / 2).tolist()], 3)


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_memory_does_not_grow_with_the_length(suffix, cli, rng, tmp_path):
    def peak(seconds):
        path = tmp_path / f"{seconds}.{suffix}"
        write(Recording(np.tile(rng.normal(0, 30, (16, 250)), seconds), 250), path)
        tracemalloc.start()
        assert not cli("process", path, "--lowpass", 40, "-o", f"{path}.{suffix}").err
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    short, long = peak(600), peak(1200)
    assert long - short < 600 * 16 * 250  # A byte for each further value.


def test_railed_channels_do_not_hide_the_reversed_bits(save):
    def reversed_bits(values):
        stored = b"".join(int(n).to_bytes(3, "little", signed=True) for n in values)
        return np.packbits(np.unpackbits(np.frombuffer(stored, np.uint8)), bitorder="little")

    rows = WAVE, np.full(1000, 2**23 - 1), np.tile([-(2**23), 2**23 - 1], 500), WAVE
    signals = [
        signal(f"EEG {n}", reversed_bits(row).tobytes(), **FULL_24_BITS)
        for n, row in enumerate(rows, 1)
    ]
    with pytest.warns(UserWarning, match="reverse order"):
        recording = read(save(*signals, **GUI))
    np.testing.assert_allclose(recording.data[0], (WAVE + 0.5) * 187_500 / 2**23, rtol=1e-6)


def test_a_file_of_motion_is_not_taken_for_eeg_in_silence(save):
    with pytest.warns(UserWarning, match="no signal seems to be EEG"):
        read(save(signal("COUNTER_MEMS"), signal("Q0"), signal("Q1")))


def test_of_several_rates_that_of_the_eeg_is_read(save):
    breathing = [signal(f"Resp {n}", WAVE[::5]) for n in range(3)]
    with pytest.warns(UserWarning, match="mixes rates"):
        assert read(save(*breathing, signal("EEG Cz"))).channel_names == ("EEG Cz",)


def test_a_note_that_mne_repeats_for_each_channel_is_one_event(save):
    first = b"+0\x14\x14\0+1\x14blink@@O1\x14blink@@O2\x14a@@b\x14"
    path = save(signal("O1"), signal("O2"), notes(first, b"", b"", b""))
    assert read(path).events == ((250, "a@@b", 0), (250, "blink", 0))


@pytest.mark.parametrize(("channels", "duration"), [(1, 0.001), (1, 0.000001), (64, 0.01)])
def test_pauses_fill_a_limited_number_of_values_in_all(channels, duration, save, cli):
    signals = [signal(f"C{n}", WAVE[:20]) for n in range(channels)]
    times = notes(*(b"+%d\x14\x14" % (3599 * n) for n in range(20)))
    path = save(*signals, times, count=20, duration=f"{duration:f}", reserved="EDF+D")
    result = cli("process", path, "--json")
    assert "not filled" in result.err
    assert json.loads(result.out)["gap_samples"] <= 2**25 / channels + 100 * 20


def test_edflib_opens_an_odd_rate_and_a_burst_of_events_takes_little_room(rng, tmp_path):
    with pytest.warns(UserWarning, match="is stored as"):
        write(Recording(rng.normal(0, 20, (64, 200)), 1000.03), tmp_path / "a.bdf")
    pyedflib.EdfReader(str(tmp_path / "a.bdf")).close()
    for start in 0, 89_700:
        events = tuple((start + n // 4, str(n), 0) for n in range(1000))
        path = tmp_path / f"{start}.bdf"
        write(Recording(np.zeros(90_000), 250, events=events), path)
        assert read(path).events == events
        assert path.stat().st_size < 1.35 * 270_000
        with pyedflib.EdfReader(str(path)) as reader:
            assert len(reader.readAnnotations()[0]) == 1000
