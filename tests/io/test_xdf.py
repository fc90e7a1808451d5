"""XDF files, built here from the format's specification."""

import gzip
import json
import struct
import sys
from datetime import datetime

import numpy as np
import pytest

from eegdsp import read
from support import assert_same_bits
from support.files import filling

TIMES = 100 + np.arange(1000) / 100
VALUES = np.arange(2000.0).reshape(2, 1000)
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(
    name="amp", kind="EEG", *, times=TIMES, values=VALUES, fs=100, channels=None, offsets=()
):
    """Chunks as (tag, content after the stream's number)."""
    is_text = isinstance(values[0][0], str)
    channels = channels or [(f"O{n + 1}", "microvolts") for n in range(len(values))]
    described = [
        f"<channel><label>{a}</label><unit>{b}</unit>{''.join(more)}</channel>"
        for a, b, *more in channels
    ]
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(values)}</channel_count>"
        f"<nominal_srate>{fs}</nominal_srate>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{''.join(described)}</channels></desc></info>"
    )

    def stored(value):
        if is_text:
            return bytes([1, len(value.encode())]) + value.encode()
        return struct.pack("<f", value)

    samples = [
        struct.pack("<Bd", 8, time) + b"".join(map(stored, sample))
        for time, *sample in zip(times, *values, strict=True)
    ]
    parts = [samples[at : at + 100] for at in range(0, len(samples), 100)]
    chunks = [(2, header.encode()), *((4, struct.pack("<dd", *offset)) for offset in offsets)]
    return chunks + [(3, bytes([1, len(part)]) + b"".join(part)) for part in parts]


def markers(times, labels, **fields):
    return stream("cues", "Markers", times=times, values=[labels], fs=0, **fields)


@pytest.fixture
def save(tmp_path):
    def saved(*streams):
        chunks = [
            chunk(tag, struct.pack("<I", number) + content) + chunk(5, BOUNDARY)
            for number, own in enumerate(streams, 7)
            for tag, content in own
        ]
        header = chunk(
            1, b"<info><version>1.0</version><datetime>2024-01-24T16:28:32+0100</datetime></info>"
        )
        (tmp_path / "a.xdf").write_bytes(b"XDF:" + header + b"".join(chunks))
        return tmp_path / "a.xdf"

    return saved


def test_the_eeg_stream_with_the_markers_of_all(save, cli, tmp_path):
    line = np.repeat([0, 3, 0], [700, 20, 280])
    channels = [("C3\n[C3]", "microvolts"), ("C4", "mV"), ("TRG", "microvolts")]
    path = save(
        markers([51, 52.5], ["go", "目标"], offsets=[(50, 50), (55, 50)]),
        stream("motion", "Accelerometer"),
        stream(values=[*VALUES, line], channels=channels),
        markers([104.004], [2.0]),
        stream("port", "Markers", values=[np.roll(line, 100)]),
    )
    recording = read(path)
    assert (recording.fs, recording.channel_names, recording.gaps) == (100, ("C3 [C3]", "C4"), ())
    assert_same_bits(recording.data, VALUES * [[1], [1000]])
    expected = [(100, "go"), (250, "目标"), (400, "2"), (700, "3"), (800, "3")]
    assert [event[:2] for event in recording.events] == expected
    report = json.loads(cli("process", path, "--json").out)
    assert (report["stream"], report["columns"]["left_out"]) == ("amp", ["stream motion"])
    assert report["columns"]["markers"] == ["TRG", "stream cues", "stream cues", "stream port"]
    assert_same_bits(read(path, picks="TRG").data, [line * 1.0])
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(path.read_bytes()))
    assert read(tmp_path / "a.xdfz").events == recording.events


def test_choosing_among_streams(save, cli, tmp_path):
    path = save(
        stream("left"), stream("right", values=-VALUES), stream("arm", "EMG", values=VALUES * 2)
    )
    with pytest.raises(ValueError, match=r"--stream.*1 'left' \(EEG, 1,000 samples\), 2 'right'"):
        read(path)
    assert [read(path, stream=name).data[0, 1] for name in ("right", 1, "emg")] == [-1, 1, 2]
    assert json.loads(cli("process", path, "--stream", 2, "--json").out)["stream"] == "right"
    with pytest.raises(ValueError, match="no stream 'leg' with a signal; there are 1 'left'"):
        read(path, stream="leg")
    (tmp_path / "a.csv").write_text("1\n2\n")
    with pytest.raises(ValueError, match=r"--stream .* only to an XDF file"):
        read(tmp_path / "a.csv", fs=1, stream=1)


def test_an_irregular_stream_needs_a_rate_and_a_unit_can_be_stated(save):
    path = save(stream(fs=0, channels=[("a", ""), ("b", "")]))
    with pytest.raises(ValueError, match="no regular rate: give --fs"):
        read(path)
    assert_same_bits(read(path, fs=100, unit="V").data, VALUES * 1e6)


@filling
def test_even_stamps_show_every_lost_sample(save):
    kept = np.r_[:300, 312:1000]
    recording = read(save(stream(times=TIMES[kept], values=VALUES[:, kept]), markers([105], ["x"])))
    assert (recording.gaps, recording.events) == (((300, 12),), ((500, "x", 0),))
    assert_same_bits(recording.data[:, kept], VALUES[:, kept])


@filling
def test_stamps_that_jitter_show_a_pause_and_still_place_markers(save, rng):
    times = TIMES + rng.uniform(-0.03, 0.03, 50).repeat(20) + 20 * (TIMES >= 106)
    times[100] = 0
    cues = markers([99, 102, 115, 128], ["early", "a", "paused", "b"])
    with pytest.warns(UserWarning, match="left out 1 markers"):
        recording = read(save(stream(times=times), cues))
    ((start, length),) = recording.gaps
    assert (start, length) == (600, pytest.approx(2000, abs=12))
    a, paused, b = (event.sample for event in recording.events)
    assert (a, b - length) == pytest.approx((200, 800), abs=1)
    assert start < paused < start + length


def test_samples_that_come_late_and_catch_up_leave_no_gap(save):
    times = np.where((TIMES > 103) & (TIMES < 106), 106, TIMES)
    assert read(save(stream(times=times))).gaps == ()


def test_a_restart_of_the_sender_is_a_break(save):
    times = np.r_[TIMES[:600], TIMES[:400] - 90]
    offsets = [(100, 0), (103, 0), (106, 0), (10, 150), (12, 150), (14, 150)]
    cues = markers([101, 130, 161], ["a", "off", "b"])
    recording = read(save(stream(times=times, offsets=offsets), cues))
    assert (recording.data.shape, recording.gaps) == ((2, 1000), ((600, 0),))
    assert [event.sample for event in recording.events] == [100, 599, 700]


def test_a_rate_that_the_stamps_contradict_draws_a_warning(save):
    with pytest.warns(UserWarning, match="using 100 samples/s.*show about 50"):
        assert read(save(stream(times=TIMES * 2))).gaps == ()


@filling
def test_cut_and_damaged_files_give_what_they_hold_in_our_words(save, caplog):
    content = (path := save(stream())).read_bytes()
    path.write_bytes(content[: -len(chunk(5, BOUNDARY)) - 3])
    with pytest.warns(UserWarning, match="cut short"):
        assert_same_bits(read(path).data, VALUES[:, :900])

    at = content.index(struct.pack("<Bd", 8, TIMES[300]))
    path.write_bytes(content[: at - 2] + b"\x09" + content[at - 1 :])
    with pytest.warns(UserWarning, match="damaged: left out"):
        assert read(path).gaps == ((300, 100),)

    path.write_bytes(content.replace(b"</name>", b"</nome>"))
    with pytest.raises(ValueError, match="damaged in a stream's header"):
        read(path)
    assert not caplog.records


def test_without_pyxdf_the_extra_is_named(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    with pytest.raises(ImportError, match="'xdf' extra"):
        read(save(stream()))


@pytest.mark.parametrize(
    ("fields", "events"),
    [
        ({"fs": 1, "values": [[1, 1]]}, [(100, "1", 0), (200, "1", 0)]),
        ({"fs": 500, "values": [[1, 1]]}, [(100, "1", 0), (200, "1", 0)]),
        ({"fs": 1, "values": [["", "go"]]}, [(200, "go", 0)]),
        (
            {"values": [[5, 6], [7, 7]], "channels": [("MarkerTime", ""), ("MarkerValue", "")]},
            [(100, "7", 0), (200, "7", 0)],
        ),
        (
            {"kind": "annotations", "values": [[-1, 0], [0, 0.5]]},
            [(100, "O1", 0), (200, "O2", 50)],
        ),
    ],
)
def test_markers_as_other_programs_send_them(fields, events, save):
    cues = stream("cues", times=[101, 102], **{"kind": "Markers", "fs": 0} | fields)
    assert list(read(save(stream(), cues)).events) == events


def test_a_scaling_factor_a_type_and_the_start_time_are_used(save):
    channels = [
        ("C3", "microvolts", "<scaling_factor>0.25</scaling_factor>"),
        ("C4", "0", "<type>eeg</type>"),
        ("ACC1", "0", "<type>misc</type>"),
    ]
    recording = read(save(stream(values=[*VALUES, VALUES[0]], channels=channels)))
    assert_same_bits(recording.data, VALUES * [[0.25], [1e6]])
    assert recording.start_time == datetime(2024, 1, 24, 16, 28, 32)


def test_filling_from_time_stamps_draws_a_warning(save):
    with pytest.warns(UserWarning, match="filled in 7 samples"):
        read(save(stream(times=TIMES + np.repeat([0, 0.07], 500))))
