import numpy as np
import pytest
from scipy import signal

from eegdsp import Recording
from eegdsp.live._viewer._scope import FileFeed, Scope, band_powers, standard_switches
from eegdsp.recording import Event, Gap
from support import assert_same_bits, random_slices


def scope(channels, fs, switches=None):
    return Scope(tuple(map(str, range(channels))), fs, switches or {})


def test_no_peak_is_hidden_at_16_channels_of_2000_samples_a_second(rng):
    x = np.zeros((16, 61_237))
    places = rng.integers(1237, x.shape[1], (2, 16))
    places[:, 0] = 1237, 61_236
    x[np.arange(16), places] = [[500], [-300]]
    view = scope(16, 2000)
    view.add(x)
    times, values = view.traces(30, 800)
    assert values.shape == (16, len(times))
    assert len(times) < 1700
    assert (values.max(axis=1) == 500).all()
    assert (values.min(axis=1) == -300).all()
    assert times[values.argmax(axis=1)] == pytest.approx(places[0] / 2000, abs=30 / 800)


def test_scrolling_does_not_change_what_is_already_drawn(rng):
    view = scope(1, 2000)
    view.add(rng.normal(size=(1, 30_000)))
    before = view.traces(10, 500)
    view.add(rng.normal(size=(1, 33)))
    after = view.traces(10, 500)
    early, late = (values[:, (times > 6) & (times < 14)] for times, values in (before, after))
    assert_same_bits(late, early)


def test_a_long_stream_in_any_pieces_ends_as_its_last_seconds(rng):
    x, view = rng.normal(size=(2, 50_000)), scope(2, 100)
    for part in random_slices(rng, 50_000, 40):
        view.add(x[:, part])
        assert_same_bits(view.latest(30), x[:, max(part.stop - 3000, 0) : part.stop])
    assert view.position == 50_000


def test_marks_are_forgotten_once_they_have_scrolled_away():
    view = scope(1, 100)
    view.add(np.zeros((1, 3000)), [Event(5, "old"), Event(2900, "new")], [Gap(0, 9), Gap(9, 2900)])
    view.add(np.zeros((1, 3000)))
    assert (view.events, view.gaps) == ([Event(2900, "new")], [Gap(9, 2900)])


def test_a_switch_refilters_what_is_on_the_screen(rng):
    x = rng.normal(size=(2, 1000)) + 30_000
    view = scope(2, 250, standard_switches(250, on=True))
    view.add(x[:, :600])
    for name in "Low-pass 45 Hz", "Notch 50 Hz", "Notch 60 Hz":
        view.switch(name, False)
    view.add(x[:, 600:])
    highpass = signal.butter(2, 1, "highpass", fs=250, output="sos")
    np.testing.assert_allclose(view.latest(4), signal.sosfilt(highpass, x - x[:, :1]), atol=1e-6)
    view.switch("High-pass 1 Hz", False)
    assert_same_bits(view.latest(4), x)


def test_there_is_no_switch_for_a_frequency_past_nyquist():
    assert list(standard_switches(100, on=True)) == ["High-pass 1 Hz", "Low-pass 45 Hz"]


def test_a_sines_power_falls_in_its_band():
    view = scope(1, 250)
    assert view.spectrum() is None
    view.add(20 * np.sin(2 * np.pi * 10 * np.arange(2000) / 250)[np.newaxis])
    frequencies, density = view.spectrum()
    assert band_powers(frequencies, density[0]) == pytest.approx([0, 0, 200, 0, 0], abs=1e-6)


def test_the_filters_start_afresh_after_an_outage_longer_than_the_history():
    signal = np.repeat([[0.0, 5000]], [70 * 250, 5 * 250], axis=1)
    scope = Scope(("a",), 250, standard_switches(250, on=True))
    feed = FileFeed(Recording(signal, 250, gaps=[(2500, 0), (2500, 60 * 250)]), scope)
    for seconds in range(76):
        feed._play_to(seconds)
    for change in lambda: scope.switch("Notch 60 Hz", False), lambda: feed.seek(75):
        change()
        assert np.abs(scope.latest(30)).max() < 1
