"""The fitted clock, on simulated arrival times. Sample k is taken at k / (the true rate)."""

import numpy as np
import pytest

from eegdsp.live._clock import SampleClock


def arrivals(rng, fs, seconds, every):
    """Times and counts. Each delivery is 1 to 6 ms late, and one in fifty much later."""
    sent = np.arange(every, seconds, every)
    delays = rng.uniform(0.001, 0.006, len(sent)) + (rng.random(len(sent)) < 0.02) * 0.08
    times = np.maximum.accumulate(sent + delays)
    return list(zip(times.tolist(), (np.floor(sent * fs).astype(int) + 1).tolist(), strict=True))


def errors(clock, deliveries, time_of):
    """After each delivery, how late the clock has a sample of 0.2 s before."""
    found = []
    for time, samples in deliveries:
        clock.add(time, samples)
        sample = clock.sample_at(time - 0.2)
        found.append(time - 0.2 - time_of(sample))
    return np.array(found)


@pytest.mark.parametrize("fs", [250, 250.05, 248.5])
@pytest.mark.parametrize("every", [0.005, 0.016, 0.481])
def test_samples_are_timed_within_20_ms_however_they_are_delivered(rng, fs, every):
    found = errors(SampleClock(250), arrivals(rng, fs, 30, every), lambda k: k / fs)
    assert np.abs(found[2:]).max() < 0.02


def test_an_hour_of_bursts_from_a_wandering_oscillator_does_not_drift(rng):
    seconds = np.arange(3601)
    taken = np.append(0, np.cumsum(250.2 + 0.1 * np.sin(seconds[1:] / 600)))
    deliveries = [
        (time, int(np.interp((count - 1) / 1e6, seconds, taken)) + 1)
        for time, count in arrivals(rng, 1e6, 3600, 0.5)
    ]
    found = errors(SampleClock(250), deliveries, lambda k: np.interp(k, taken, seconds))
    assert np.abs(found[2:]).max() < 0.02
    assert abs(found[-600:].mean() - found[:600].mean()) < 0.001


@pytest.mark.parametrize("stated", [1, 125, 256, 500, 44100])
@pytest.mark.parametrize("every", [0.005, 0.5])
def test_the_rate_is_measured_whatever_was_stated(rng, stated, every):
    clock = SampleClock(stated)
    for time, samples in arrivals(rng, 250, 10, every):
        clock.add(time, samples)
        assert clock.measured is None or abs(clock.measured.fs - 250) < clock.measured.margin
    assert clock.measured.fs == pytest.approx(250, abs=0.3)
    assert clock.time_of(2400) == pytest.approx(9.6, abs=0.02)


@pytest.mark.parametrize("every", [0.005, 0.5])
@pytest.mark.parametrize("lost", [30, 256, -256])
def test_a_miscounted_loss_neither_bends_the_rate_nor_outlasts_two_seconds(rng, every, lost):
    clock, deliveries = SampleClock(250), arrivals(rng, 250, 20, every)
    errors(clock, [(t, n) for t, n in deliveries if t < 10], lambda k: k / 250)
    after = [(t, n - lost) for t, n in deliveries if t > 10 + max(lost, 0) / 250]
    found = errors(clock, after, lambda k: (k + lost) / 250)
    assert np.abs(found[round(2 / every) :]).max() < 0.02
    assert clock.measured.fs == pytest.approx(250, abs=0.2)


def test_after_a_restart_the_first_arrival_sets_the_time_and_the_rate_is_kept(rng):
    clock = SampleClock(250)
    errors(clock, arrivals(rng, 240, 10, 0.5), lambda k: k / 240)
    clock.restart()
    clock.add(10.7, 2400 + 120)
    assert clock.time_of(2400) == pytest.approx(10.7 - 119 / 240, abs=0.002)


def test_a_stalled_computer_that_catches_up_in_pieces_moves_nothing(rng):
    clock = SampleClock(250)
    errors(clock, arrivals(rng, 250, 5, 0.005), lambda k: k / 250)
    for piece in range(1, 7):
        clock.add(8 + piece * 0.005, 1250 + piece * 124)
        assert clock.time_of(1500) == pytest.approx(6, abs=0.02)
    assert clock.burst_seconds is None


@pytest.mark.parametrize(
    ("fs", "every", "bursts"), [(250, 0.48, 0.48), (250, 0.016, None), (2, 0.5, None)]
)
def test_bursts_are_told_from_a_steady_or_slow_board(rng, fs, every, bursts):
    clock = SampleClock(fs)
    errors(clock, arrivals(rng, fs, 4, every), lambda k: k / fs)
    assert clock.burst_seconds == pytest.approx(bursts, abs=0.01)
