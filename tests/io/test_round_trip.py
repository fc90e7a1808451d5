"""What we write reads back the same, in every format, or else writing it warns."""

import warnings

import numpy as np
import pyedflib
import pytest

from eegdsp import Recording, read, write
from support import ROOT, assert_same_bits

HALF_A_STEP = {"csv": 0, "npz": 0, "edf": 1000 / 2**17, "bdf": 1000 / 2**25}  # over 1000 µV
FORMATS = list(HALF_A_STEP)
# Whatever some format or reader gives a meaning to.
WORDS = [
    *["none", "NA", "missing", "?", "007", "0", "0.0", "1", "-1", "1e3", "nan", "inf", "a|b", ""],
    *["time", "gap", "event", "event_length", "Status", "Trigger", "counter", "Accel X", "ch2"],
    *["BAD_gap", "BAD_ACQ_SKIP", "EDF Annotations", "bdf annotations", "Fp1 (mV)", "=1+1", "+5"],
    *['\'["a"]', "'[null]", "Фп1", "目标", "e\u0301", "µV", "🙂", "a very long name indeed"],
]
SIGNS = [*" ,;|\"'\\#%[]+-=@\t\n\r\0\x14\x15\x1a\x7f\x85\xa0\u2028\ufeff\ud800", "a", "1"]


def text(rng):
    parts = [WORDS, SIGNS, SIGNS] if rng.random() < 0.5 else [WORDS]
    picks = (parts[i] for i in rng.integers(len(parts), size=rng.integers(1, len(parts) + 1)))
    return "".join(part[rng.integers(len(part))] for part in picks)


def any_recording(rng):
    samples = int(rng.choice([2, 3, 50, 199, 256, 601]))
    names = list(dict.fromkeys(text(rng) for _ in range(rng.integers(1, 5))))
    spots = rng.choice([0, 1, samples - 1, samples, *rng.integers(0, samples, 8)], 5).tolist()
    events, lasting = [], rng.random() < 0.5
    for _ in range(rng.integers(0, 5)):
        label, first = text(rng), int(rng.choice(spots))
        for at in range(first, min(first + int(rng.choice([1, 1, 3])), samples + 1)):
            length = rng.choice([0, samples - at, rng.integers(samples - at + 1)])
            events += [(at, label, int(length) * lasting)] * int(rng.choice([1, 1, 2]))
    # Breaks fall where gaps begin and end, and inside them. Gaps that touched would be one.
    edges = sorted(set(spots))
    gaps = [(a, b - a) for a, b in zip(edges[::2], edges[1::2], strict=False) if rng.random() < 0.6]
    gaps += [(at, 0) for at in edges if rng.random() < 0.3]
    data = rng.integers(-2000, 2000, (len(names), samples)) / 4
    data[:, : rng.integers(3)] = 0
    return Recording(data, rng.choice([10, 125, 256, 1000, 0.5]), names, events, gaps)


def beyond(suffix, recording):
    """Part of the warning for each thing in the recording that the format cannot hold."""
    end, names = recording.data.shape[1], recording.channel_names
    labels = [event.label for event in recording.events]
    limits = {
        "after the last sample": suffix == "csv"
        and any(mark[0] == end for mark in recording.events + recording.gaps),
        "NUL characters": suffix == "npz" and any(t.endswith("\0") for t in [*names, *labels]),
    }
    return [limit for limit, applies in limits.items() if applies]


@pytest.mark.parametrize("suffix", FORMATS)
def test_names_labels_events_gaps_and_breaks_read_back_the_same(suffix, tmp_path):
    path = tmp_path / f"a.{suffix}"
    for seed in range(100):
        recording = any_recording(np.random.default_rng(seed))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            write(recording, path, overwrite=True)
        told = [str(w.message) for w in caught if "other programs see" not in str(w.message)]
        limits = beyond(suffix, recording)
        assert len(told) == len(limits), seed
        assert all(limit in message for limit, message in zip(limits, told, strict=True)), seed

        names, events, gaps = recording.channel_names, recording.events, recording.gaps
        if limits and suffix == "csv":
            end = recording.data.shape[1]
            events, gaps = (tuple(m for m in marks if m[0] < end) for marks in (events, gaps))
        back = read(path)
        if not (limits and suffix == "npz"):
            assert (back.channel_names, back.events) == (names, events), seed
        assert (back.fs, back.gaps) == (recording.fs, gaps), seed
        assert np.abs(back.data - recording.data).max() <= HALF_A_STEP[suffix], seed
        if suffix in ("edf", "bdf"):
            with pyedflib.EdfReader(str(path)) as strictest:
                assert strictest.signals_in_file == len(names)


@pytest.mark.parametrize("suffix", FORMATS)
def test_marks_on_the_edges_of_blocks_read_back_the_same(suffix, tmp_path):
    edge = 2**17 // 64
    events = [(edge - 1, "a", edge + 2), (edge, "a", 0)]
    gaps = [(edge - 5, 5), (edge, 0), (2 * edge - 3, 0), (2 * edge - 3, 9), (2 * edge, 0)]
    recording = Recording(np.ones((64, 1)) * np.arange(4200), 100, None, events, gaps)
    write(recording, tmp_path / f"a.{suffix}")
    back = read(tmp_path / f"a.{suffix}")
    assert (back.events, back.gaps) == (recording.events, recording.gaps)
    assert_same_bits(back.data, recording.data)


def test_csv_warns_that_one_row_has_no_rate(tmp_path):
    with pytest.warns(UserWarning, match="one row cannot"):
        write(Recording([1], 250), tmp_path / "a.csv")
    assert read(tmp_path / "a.csv", fs=250).data.tolist() == [[1]]


def test_events_with_no_samples_draw_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="no samples is written without its events"):
        write(Recording([], 250, events=[(0, "go")]), tmp_path / "a.npz")
    assert read(tmp_path / "a.npz").data.shape == (1, 0)


def test_other_programs_see_latin_labels(tmp_path):
    names = ["Фп1", "\u041e1", "\u04213", "Ц4", "目标1", "α", "électrode frontale", "я" * 40]
    with (
        pytest.warns(UserWarning, match="other programs see 'Фп1' as 'Fp1'"),
        pytest.warns(UserWarning, match="no room for the whole names of yayaya"),
    ):
        write(Recording(np.zeros((8, 10)), 10, names), tmp_path / "a.edf")
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as other:
        labels = other.getSignalLabels()
    assert labels == ["Fp1", "O1", "C3", "C4", "ch5", "alpha", "electrode fronta", "ya" * 8]
    assert read(tmp_path / "a.edf").channel_names == (*names[:7], labels[7])

    edited = (tmp_path / "a.edf").read_bytes().replace(b"Fp1 ", b"AF3 ", 1)
    (tmp_path / "a.edf").write_bytes(edited)
    assert read(tmp_path / "a.edf").channel_names[:2] == ("AF3", names[1])


def test_the_stored_csv_of_release_0_1_opens():
    stored = read(ROOT / "tests" / "formats" / "recording-0.1.csv")
    assert (stored.fs, stored.channel_names) == (250, ("O1", "=A2", "Фп1, left"))
    assert stored.data.tolist() == [
        [1.5, 2, 2, 2, 3, 4],
        [-1, 0, 0, 0, 1e-6, 5],
        [0, 7, 7, 7, 8, 9],
    ]
    labels = [(0, "go"), (1, "a, b"), (1, "0"), (2, "none"), (3, "007"), (4, "=1"), (5, "=1")]
    assert stored.events == tuple((*label, 0) for label in labels)
    assert stored.gaps == ((2, 2), (5, 0))


def test_the_stored_csv_with_lists_and_lengths_opens():
    stored = read(ROOT / "tests" / "formats" / "recording-lists.csv")
    assert (stored.fs, stored.channel_names) == (250, ("O1", " a|b\n"))
    assert stored.data.tolist() == [[1, 2, 2, 3], [4, 5, 5, 6]]
    assert stored.events == ((0, "go", 3), (1, "a|b", 0), (1, "", 2), (3, "BAD_gap", 1))
    assert stored.gaps == ((2, 1), (3, 0))
