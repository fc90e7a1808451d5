import csv
import gzip
import re
import zipfile
from datetime import datetime
from fractions import Fraction

import edfio
import mne
import numpy as np
import pytest
from scipy.io import wavfile

from eegdsp import Recording, devices, read, write
from support import ROOT, assert_same_bits
from support.files import assert_same_recording, guessing

EDF_AND_BDF = pytest.mark.parametrize("suffix", ["edf", "bdf"])


@pytest.fixture
def recording(rng):
    events = [(0, "start"), (250, "目标, 1"), (250, "2"), (998, "-1")]
    gaps = [(100, 30), (500, 0)]
    return Recording(rng.normal(0, 40, (3, 999)), 100, ["Fp1", "time", "O 2"], events, gaps)


def round_trip(recording, path):
    write(recording, path, overwrite=True)
    return read(path)


def test_npz_keeps_every_bit_and_numpy_opens_it(tmp_path, rng):
    data = rng.normal(0, 40, (3, 100_003))
    events, gaps = [(5, "µ", 70_000), (100_003, "end")], [(40_000, 9_000), (100_003, 0)]
    recording = Recording(data, 257.14, None, events, gaps)
    assert_same_recording(round_trip(recording, tmp_path / "a.npz"), recording)
    with zipfile.ZipFile(tmp_path / "a.npz") as archive:
        assert archive.testzip() is None
        assert (tmp_path / "a.npz").read_bytes()[14:18] == archive.filelist[0].CRC.to_bytes(
            4, "little"
        )
    with np.load(tmp_path / "a.npz") as stored:
        assert_same_bits(stored["data"], data)
        assert (stored["fs"], stored["gaps"].tolist()) == (257.14, [[40_000, 9_000], [100_003, 0]])


def test_the_stored_version_1_npz_opens():
    expected = Recording([[1, 2, 2], [4, 5, 5]], 250, ["O1", "O2"], [(1, "go", 2)], [(2, 1)])
    stored = read(ROOT / "tests" / "formats" / "recording-v1.npz")
    assert_same_recording(stored, expected)
    assert stored.start_time == datetime(2020, 1, 2, 3, 4, 5)


@guessing
def test_anyones_npz_opens_and_nan_is_a_gap(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", eeg=np.array([[1, np.nan, 3], [4, 5, 6]], ">f4"))
    recording = read(tmp_path / "a.npz", fs=10)
    assert (recording.data.tolist(), recording.gaps) == ([[1, 1, 3], [4, 5, 6]], ((1, 1),))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"data": [1], "fs": 1, "eegdsp_version": 2}, "version 2.*upgrade"),
        ({"data": [1]}, "give --fs"),
        ({"x": [1], "y": [1]}, "no array is named 'data'"),
        ({"data": np.zeros((2000, 2)), "fs": 1}, r"\(channels, samples\)"),
        ({"data": np.array([None]), "fs": 1}, "real numbers"),
        ({"data": [1], "fs": 1, "channel_names": ["a", "b"]}, "2 channel names"),
        ({"data": [1], "fs": 1, "event_samples": [0]}, "matching lengths"),
    ],
)
def test_an_npz_that_cannot_be_used_says_why(arrays, message, tmp_path):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "a.npz")


def test_csv_reads_back_with_its_events_and_gaps(recording, tmp_path):
    back = round_trip(recording, tmp_path / "a.csv")
    np.testing.assert_allclose(back.data, recording.data, rtol=0, atol=5.1e-7)
    back.data = recording.data
    assert_same_recording(back, recording)


@pytest.mark.parametrize("fs", [125, 256, 257.14, 250.05, 2000, 44_100, 0.5])
def test_csv_gives_back_the_rate(fs, tmp_path):
    assert round_trip(Recording(np.zeros(3000), fs), tmp_path / "a.csv").fs == fs


def test_csv_numbers_are_what_printf_gives(tmp_path, rng):
    values = rng.choice([-1, 1], 4000) * 10 ** rng.uniform(-5, 6, 4000)
    values = np.r_[values.round(6), 0, 1000, -1000.001, 999.9999999, 1e6, 123456789012.5]
    write(Recording(values, 250), tmp_path / "a.csv")
    expected = [f"{i / 250:f},{value:f},0,0" for i, value in enumerate(values)]
    assert (tmp_path / "a.csv").read_text().splitlines() == ["time,ch1,gap,event", *expected]
    assert round_trip(Recording([1e300, 1], 1), tmp_path / "a.csv").data.tolist() == [[1e300, 1]]


def test_text_in_csv_cannot_become_a_formula(tmp_path):
    texts = ["=1+1", "+cmd", "-x", "@SUM(A1)", ' =a,"b"', "'quoted", "0"]
    recording = Recording(np.zeros((7, 20)), 10, texts, list(enumerate(texts)))
    back = round_trip(recording, tmp_path / "a.csv")
    assert back.events == recording.events
    assert back.channel_names[:4] == recording.channel_names[:4]
    with (tmp_path / "a.csv").open(newline="") as file:
        assert not [c for row in csv.reader(file) for c in row if c.strip()[0] in "=+-@"]


@EDF_AND_BDF
def test_999_samples_read_back_as_999_with_no_step_at_the_end(suffix, recording, tmp_path):
    back = round_trip(recording, tmp_path / f"a.{suffix}")
    half_step = np.ptp(recording.data) / 2 ** (17 if suffix == "edf" else 25) * 1.01
    np.testing.assert_allclose(back.data, recording.data, rtol=0, atol=half_step)
    assert (back.fs, back.channel_names, back.gaps) == (
        100,
        recording.channel_names,
        recording.gaps,
    )
    assert sorted(back.events) == sorted(recording.events)

    raw = mne.io.read_raw(tmp_path / f"a.{suffix}", verbose="error")
    microvolts = raw.get_data(units="uV")
    np.testing.assert_allclose(microvolts, recording.data, rtol=0, atol=half_step)
    assert raw.info["sfreq"] == 100
    notes = {(note["onset"], note["duration"], note["description"]) for note in raw.annotations}
    assert {(1.0, 0.3, "BAD_gap"), (2.5, 0, "目标, 1")} <= notes


@EDF_AND_BDF
def test_a_length_that_no_record_divides_is_padded_flat_and_marked(suffix, tmp_path):
    ramp, path = np.arange(1009.0), tmp_path / f"a.{suffix}"
    assert round_trip(Recording(ramp, 100), path).data.tolist() == [ramp.tolist()]
    raw = mne.io.read_raw(path, verbose="error")
    np.testing.assert_allclose(raw.get_data(units="uV")[0, 1008:], [1008] * 92)
    assert (raw.annotations.onset[0], *raw.annotations.description) == (10.09, "BAD_ACQ_SKIP")


@pytest.mark.parametrize(("samples", "fs"), [(22_490, 250), (3_700, 125), (19_880, 256)])
def test_record_times_are_exact_multiples_as_edflib_demands(samples, fs, tmp_path):
    recording = Recording(np.zeros(samples), fs, events=[(n, "x") for n in range(0, samples, 999)])
    assert_same_recording(round_trip(recording, tmp_path / "a.edf"), recording)
    content = (tmp_path / "a.edf").read_bytes()
    count, seconds = int(content[236:244]), Fraction(content[244:252].decode())
    times = [Fraction(text.decode()) for text in re.findall(rb"\+([\d.]+)\x14\x14", content)]
    assert (times, count * seconds * fs) == ([n * seconds for n in range(count)], samples)


@pytest.mark.parametrize("suffix", ["edf", "bdf", "npz"])
@pytest.mark.parametrize("start", [None, datetime(2009, 8, 12, 16, 15, 7)])
def test_the_start_time_is_kept(suffix, start, cli, tmp_path):
    write(Recording(np.arange(99), 100, start_time=start), tmp_path / f"a.{suffix}")
    cli("process", tmp_path / f"a.{suffix}", "--lowpass", 9, "-o", tmp_path / "b.edf")
    back = read(tmp_path / "b.edf")
    assert back.start_time == Recording.from_mne(back.to_mne()).start_time == start
    if start:
        raw = mne.io.read_raw(tmp_path / "b.edf", verbose="error")
        assert Recording.from_mne(raw).start_time == start


@EDF_AND_BDF
def test_a_grid_is_kept_that_shows_only_in_a_later_block(suffix, rng, tmp_path):
    counts = rng.integers(-4000, 4000, (16, 20_000)) * 4.0
    counts[0, counts[0] == 400] = 0
    counts[0, [9_000, 17_000]] = 400, 401
    counts[1, 17_000] += 0.001
    back = round_trip(Recording(counts, 100), tmp_path / f"a.{suffix}").data
    assert_same_bits(np.delete(back, 1, axis=0), np.delete(counts, 1, axis=0))
    assert 0 < np.abs(back[1] - counts[1]).max() < 0.25


@EDF_AND_BDF
def test_flat_and_railed_channels_and_a_second_writing_keep_their_values(suffix, rng, tmp_path):
    top = 2**15 if suffix == "edf" else 2**23
    counts = np.r_[-top, top - 1, 0, 1, rng.integers(-top, top, 496)]
    data = [np.zeros(500), np.full(500, -187500.02), counts, rng.normal(-327.68, 9, 500)]
    first = round_trip(Recording(data, 250), tmp_path / f"a.{suffix}")
    np.testing.assert_allclose(first.data, data, rtol=0, atol=1e-3)
    assert_same_bits(first.data[[0, 2]], np.array(data)[[0, 2]])
    second = round_trip(first, tmp_path / f"a.{suffix}")
    np.testing.assert_allclose(second.data, first.data, rtol=0, atol=1e-6)


def test_edf_says_what_it_cannot_keep(rng, tmp_path):
    path, noise = tmp_path / "a.edf", rng.normal(0, 1, (2, 300))
    with pytest.warns(UserWarning, match="steps above 0.5 µV in ch1, ch2: write BDF"):
        round_trip(Recording(noise * 50_000, 100), path)
    with pytest.warns(UserWarning, match="16 ASCII characters"):
        round_trip(Recording(noise, 100, ["électrode frontale 1", "électrode frontale 2"]), path)
    assert edfio.read_edf(path).labels == ("electrode fron", "electrode fron-2")
    assert round_trip(Recording(noise, 1800 / 7), path).fs == 1800 / 7
    with pytest.warns(UserWarning, match="rate 250.001 is stored as 250 "):
        round_trip(Recording(noise, 250.001), path)
    with pytest.warns(UserWarning, match="from 1985 to 2084: left out 1970"):
        round_trip(Recording(noise, 100, start_time=datetime(1970, 1, 1)), path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="too large"):
        round_trip(Recording(noise * 1e9, 100), path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def signal(label, fs, unit, seconds=4):
    data = np.linspace(-1, 1, fs * seconds)
    return edfio.EdfSignal(data, fs, label=label, physical_dimension=unit)


def test_mixed_rates_are_chosen_among_and_never_resampled(tmp_path):
    signals = [signal("a", 100, "mV"), signal("a", 100, "V"), signal("c", 200, "uV")]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    with pytest.warns(UserWarning, match=r"mixes rates \(100, 200\).*left out c"):
        recording = read(tmp_path / "a.edf")
    assert (recording.channel_names, recording.data[:, -1].tolist()) == (("a", "a-2"), [1e3, 1e6])
    assert read(tmp_path / "a.edf", fs=200).data.shape == (1, 800)
    with pytest.raises(ValueError, match="rates in the file are 100, 200"):
        read(tmp_path / "a.edf", fs=150)


def test_a_discontinuous_edf_keeps_time_true(tmp_path):
    content = edfio.Edf([signal("a", 10, "uV")], annotations=[edfio.EdfAnnotation(3.5, None, "x")])
    content = content.to_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3.5\x14", b"+7.5\x14")
    (tmp_path / "a.edf").write_bytes(content.replace(b"+3\x14\x14", b"+7\x14\x14"))
    recording = read(tmp_path / "a.edf")
    assert (recording.data.shape, recording.gaps) == ((1, 80), ((30, 40),))
    assert recording.events == ((75, "x", 0),)


def test_the_status_channel_of_a_bdf_becomes_events(tmp_path):
    codes = np.full(20, 0x110000, np.int32)
    codes[5:8] += 9
    status = edfio.BdfSignal.from_digital(codes, 10, label="Status", physical_dimension="Boolean")
    eeg = edfio.BdfSignal(np.arange(20.0), 10, label="A1", physical_dimension="uV")
    edfio.Bdf([eeg, status]).write(tmp_path / "a.bdf")
    recording = read(tmp_path / "a.bdf")
    assert (recording.channel_names, recording.events) == (("A1",), ((5, "9", 0),))


@pytest.mark.filterwarnings("ignore:.*:UserWarning")
@pytest.mark.parametrize("suffix", ["edf", "bdf", "npz", "csv", "wav"])
def test_a_damaged_file_opens_or_is_refused_with_a_message(suffix, recording, tmp_path, rng):
    path = tmp_path / f"a.{suffix}"
    if suffix == "wav":
        wavfile.write(path, 100, recording.data.T.astype(np.int16))
    else:
        write(Recording(recording.data[:, :150], 100, events=[(3, "x")]), path)
    content, outcomes = path.read_bytes(), set()
    for trial in range(120):
        damaged = bytearray(content if trial % 4 else content[: rng.integers(len(content))])
        for at in rng.integers(0, min(len(damaged), 60 if suffix == "wav" else 1400), 4):
            damaged[at] = rng.choice(list(b"\0\xff09-. x"))
        path.write_bytes(damaged)
        try:
            outcomes.add(type(read(path)))
        except ValueError as error:
            outcomes.add(str(error).startswith(str(path)))
    assert outcomes <= {Recording, True}


@pytest.mark.parametrize(
    "convert",
    [
        lambda c: c.astype(np.int16),
        lambda c: (c * 65536).astype(np.int32),
        lambda c: (c / 32768).astype(np.float32),
        lambda c: (c // 256 + 128).astype(np.uint8),
    ],
    ids=["int16", "int32", "float32", "uint8"],
)
@guessing
def test_every_wav_sample_format_has_the_same_scale(convert, tmp_path, rng):
    counts = rng.integers(-128, 128, (2, 500)) * 256
    wavfile.write(tmp_path / "a.wav", 8000, convert(counts.T))
    recording = read(tmp_path / "a.wav")
    assert recording.fs == 8000
    assert_same_bits(recording.data, devices.get("soundcard", channels=2).to_microvolts(counts))
    (tmp_path / "a.gz").write_bytes(gzip.compress((tmp_path / "a.wav").read_bytes()))
    assert_same_recording(read(tmp_path / "a.gz"), recording)


def test_write_refuses_before_it_harms(recording, tmp_path):
    write(recording, tmp_path / "a.CSV")
    with pytest.raises(FileExistsError):
        write(recording, tmp_path / "a.CSV")
    with pytest.raises(ValueError, match=r"\.csv, \.npz, \.edf, \.bdf"):
        write(recording, tmp_path / "a.mat")
    with pytest.raises(TypeError, match="a Recording and then a path"):
        write(tmp_path / "b.csv", recording)
