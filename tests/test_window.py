import copy
import pickle

import numpy as np
import pytest

from eegdsp import Event, Gap, Window
from eegdsp.live import Block
from support import assert_same_bits, random_slices

X = np.arange(2 * 60_000.0).reshape(2, -1)


def block(start, stop, events=(), gaps=()):
    return Block(start, X[:, start:stop], X[:, start:stop], events, gaps)


def cut(starts, length):
    return np.reshape([X[:, start : start + length] for start in starts], (-1, 2, length))


@pytest.mark.parametrize(("length", "step"), [(1, 1), (50, 7), (50, 50), (20, 130)])
@pytest.mark.parametrize("pieces", [2, 300])
def test_any_split_gives_the_same_windows_and_gaps(length, step, pieces, rng):
    gaps = [Gap(49, 1), Gap(100, 0), Gap(140, 90), Gap(150, 2), Gap(657, 0), Gap(799, 1)]
    window, windows, starts, flags = Window(2, length, step=step), [], [], []
    for part in random_slices(rng, 900, pieces=pieces):
        own = [gap for gap in gaps if part.start <= gap.start < part.stop]
        windows.append(window.feed(X[:, part], gaps=own))
        starts += window.starts.tolist()
        flags += window.has_gap.tolist()
        assert_same_bits(window.latest(length), X[:, max(part.stop - length, 0) : part.stop])
    assert starts == list(range(0, 901 - length, step))
    assert_same_bits(np.concatenate(windows), cut(starts, length))
    lost = {49, *range(140, 230), 799}
    spans = [range(start, start + length) for start in starts]
    assert flags == [bool(lost & {*span} or {100, 657} & {*span[1:]}) for span in spans]


@pytest.mark.parametrize("before", [10, 0, -5, 70])
@pytest.mark.parametrize("lateness", [-500, 0, 16_000])
def test_epochs_do_not_depend_on_when_their_events_come(before, lateness, rng):
    events = [Event(at, f"at {at}") for at in (600, 601, 601, 17_000, 33_333, 40_000)]
    window, epochs, found = Window(2, 50, before=before), [], []
    for part in random_slices(rng, 60_000, pieces=200):
        own = tuple(event for event in events if part.start <= event.sample + lateness < part.stop)
        epochs.append(window.feed(block(part.start, part.stop, own[::-1])))
        assert window.starts.tolist() == [event.sample - before for event in window.events]
        found += window.events
    assert found == events
    assert_same_bits(np.concatenate(epochs), cut([event.sample - before for event in events], 50))


def test_windows_keep_their_places_when_blocks_skip_samples():
    window = Window(2, 10, step=4)
    for start, stop, expected in [
        (3, 15, [4]),
        (16, 21, []),
        (21, 30, [16, 20]),
        (999, 1010, [1000]),
    ]:
        assert_same_bits(window.feed(block(start, stop)), cut(expected, 10))
        assert window.starts.tolist() == expected
    window.feed(block(1011, 1013))
    assert_same_bits(window.latest(10), X[:, 1011:1013])


def test_an_event_without_its_samples_draws_a_warning():
    window = Window(2, 10, before=2)
    with pytest.warns(UserWarning, match="'early' at sample 1 has no epoch"):
        window.feed(X[:, :20], events=zip([1, 2, 18], ["early", "first", "cut"], strict=True))
    assert window.events == (Event(2, "first"),)
    with pytest.warns(UserWarning, match="'cut'"):
        assert not len(window.feed(block(21, 20_000)))
    last = 20_000 - 16_384 - 8
    with pytest.warns(UserWarning, match="'late'"):
        epochs = window.feed([], events=[(last - 1, "late"), (last, "just")], gaps=[(last, 1)])
    assert_same_bits(epochs, cut([last - 2], 10))
    assert window.has_gap.tolist() == [True]


@pytest.mark.parametrize("duplicate", [copy.copy, lambda w: pickle.loads(pickle.dumps(w))])
def test_nothing_shares_the_samples(duplicate):
    window, x = Window(2, 4, step=1), X[:, :4].copy()
    first = window.feed(x)
    twin = duplicate(window)
    x[:] = -1
    second = window.feed(X[:, 4:5])
    assert_same_bits(twin.feed(x[:, :1])[0], np.hstack([X[:, 1:4], x[:, :1]]))
    assert not first.flags.writeable
    assert not window.latest(2).flags.writeable
    window.reset()
    window.feed(x)
    assert window.starts.tolist() == [0]
    assert_same_bits(np.concatenate([first, second]), cut([0, 1], 4))


def test_a_refused_call_changes_nothing():
    window = Window(2, 4, step=4)
    window.feed(X[:, :3])
    for error, message, call in [
        (ValueError, r"shape \(2, samples\)", lambda: window.feed(X[:, :5].T)),
        (ValueError, "shaped", lambda: window.feed(X[None])),
        (TypeError, "real numbers", lambda: window.feed(X + 1j)),
        (ValueError, "masked", lambda: window.feed(np.ma.masked_less(X, 1))),
        (ValueError, "reset", lambda: window.feed(block(2, 9))),
        (ValueError, "need epochs", lambda: window.feed(X, events=[(1, "a")])),
        (TypeError, "gap's start", lambda: window.feed(X, gaps=[(1, 1), (0.5, 1)])),
        (ValueError, "n must be from 1 to 4", lambda: window.latest(5)),
        (ValueError, "either step", lambda: Window(2, 4)),
        (ValueError, "either step", lambda: Window(2, 4, step=1, before=0)),
        (ValueError, "over the limit", lambda: Window(1024, 100_000, step=1)),
        (TypeError, "step must be an integer", lambda: Window(2, 4, step=0.25)),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert_same_bits(window.feed(X[:, 3:4].astype(int)), cut([0], 4))
    assert window.has_gap.tolist() == [False]
