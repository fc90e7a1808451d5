import mne
import numpy as np
import pytest

from eegdsp.recording import Event, Gap, Recording


def test_holds_float64_rows_with_sorted_events_and_gaps():
    recording = Recording([1, 2, 3, 4], 2, events=[(3, "b"), (1, "a", 2)], gaps=[(2, 1), (0, 1)])
    assert recording.data.dtype == np.float64
    assert recording.data.tolist() == [[1, 2, 3, 4]]
    assert (recording.channel_names, recording.channels, recording.duration) == (("ch1",), 1, 2)
    assert recording.events == (Event(1, "a", 2), Event(3, "b", 0))
    assert recording.gaps == (Gap(0, 1), Gap(2, 1))
    assert repr(recording) == "<Recording: 1 × 4 samples at 2 Hz, 2 events, 2 gaps>"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": [[0, 0], [0, np.nan]]}, r"data\[1, 1\] is nan"),
        ({"data": np.zeros((2, 2, 2))}, "shape"),
        ({"data": np.zeros((2, 2), complex)}, "real numbers"),
        ({"fs": 0}, "fs must be positive"),
        ({"channel_names": ["a"]}, "1 channel names for 2 channels"),
        ({"channel_names": "ab"}, "list of strings"),
        ({"channel_names": ["a", "a"]}, "'a' is repeated"),
        ({"events": [(3, "late")]}, "event's sample"),
        ({"events": [(0, 7)]}, "label must be a string"),
        ({"gaps": [(1, 2)]}, "gap's length"),
    ],
)
def test_refuses_what_it_cannot_hold(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Recording(**{"data": np.zeros((2, 2)), "fs": 250, **change})


def test_goes_to_mne_in_volts_and_comes_back(rng):
    events, gaps = [(10, "target"), (499, "end", 1)], [(100, 25)]
    recording = Recording(rng.normal(0, 20, (2, 500)), 250, ["O1", "O2"], events, gaps)
    raw = recording.to_mne()
    np.testing.assert_allclose(raw.get_data(units="uV"), recording.data, rtol=1e-15)
    assert list(raw.annotations.description) == ["target", "BAD_gap", "end"]
    np.testing.assert_allclose(raw.annotations.onset, [0.04, 0.4, 1.996])
    back = Recording.from_mne(raw)
    np.testing.assert_allclose(back.data, recording.data, rtol=1e-15)
    assert (back.fs, back.channel_names) == (250, ("O1", "O2"))
    assert (back.events, back.gaps) == (recording.events, recording.gaps)


def test_from_mne_follows_a_crop_and_reads_stim_channels():
    data = np.zeros((3, 300))
    data[1, 150:153] = 7
    info = mne.create_info(["Cz", "STI", "MEG"], 100, ["eeg", "stim", "mag"])
    raw = mne.io.RawArray(data, info, verbose=False)
    raw.set_annotations(mne.Annotations([2.0], [0.5], ["rest"])).crop(1)
    with pytest.warns(UserWarning, match="not in volts: MEG"):
        recording = Recording.from_mne(raw)
    assert recording.channel_names == ("Cz",)
    assert recording.events == (Event(50, "7"), Event(100, "rest", 50))
