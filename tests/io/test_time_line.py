"""A table's time line, from counters and stamps as real loggers leave them."""

import warnings

import numpy as np
import pytest

from eegdsp.io import _lines
from eegdsp.io._tables import _timing
from support import assert_same_bits
from support.files import assert_same_recording, filling, guessing, gui_lines, rows, sines

# The readings of one turn of the counter, by firmware and accelerometer.
GANGLION = {
    "2 on": np.r_[0, np.repeat(np.arange(1, 101), 2)],
    "2 off": np.r_[0, np.repeat(np.arange(101, 201), 2)],
    "3 on": np.repeat(np.arange(100), 2),
    "3 off": np.repeat(np.arange(100, 200), 2),
}


def timed(seconds, signals, title="time"):
    return [f"{title},Fp1,Fp2", *rows(seconds, *signals)]


@pytest.mark.parametrize("kind", ["GUI", "BrainFlow"])
@pytest.mark.parametrize("turn", GANGLION)
def test_a_ganglion_counts_two_samples_a_packet(turn, kind, read_text):
    counter, signals = np.resize(GANGLION[turn], 703), sines(4, 703)
    first = int(turn.startswith("2"))
    lost = [(50 + first, 2), (120 + first, 6), (196 + first, 4)]
    kept = np.delete(np.arange(703), np.r_[tuple(slice(at, at + n) for at, n in lost)])[3:]
    columns = counter[kept], signals[:, kept], 1.7e9 + kept // 8 / 25
    lines = gui_lines(columns[0], columns[1], 200, columns[2])
    if kind == "BrainFlow":
        zeros = np.zeros((8, len(kept)))
        lines = rows(columns[0], *columns[1], *zeros, columns[2], zeros[0], delimiter="\t")
    recording = read_text(lines)
    assert (recording.fs, recording.gaps) == (200, tuple((at - 3, n) for at, n in lost))
    assert_same_bits(recording.data[:, kept - 3], signals[:, kept])


def test_a_ganglions_impedance_rows_and_accelerometer_switch_are_not_samples_or_loss(read_text):
    counter = np.r_[GANGLION["3 on"], GANGLION["3 on"][:60], GANGLION["3 off"][60:]]
    signals = sines(4, 400)
    lines = gui_lines(counter, signals, 200)
    lines[103:103] = ["202, 9000, 0, 0, 0, 1700000000.5"] * 2
    recording = read_text(lines)
    assert_same_bits(recording.data, signals)
    assert recording.gaps == ()


@pytest.mark.parametrize("by", ["index", "wrapping index", "time"])
def test_rows_slightly_out_of_order_are_put_back(by, read_text):
    order, signals = np.arange(500), sines(2, 500)
    order[[100, 101, 254, 255, 256, 257]] = 101, 100, 257, 254, 256, 255
    places = {"index": order + 40_000, "wrapping index": order % 256, "time": order / 250}[by]
    with pytest.warns(UserWarning, match="out of order.* the first on line 103"):
        recording = read_text(timed(places, signals[:, order], by.split()[-1]), fs=250)
    assert_same_bits(recording.data, signals)
    assert recording.gaps == ()


@pytest.mark.parametrize("row", [0, 1, 300, 599])
@pytest.mark.parametrize(
    ("title", "readings", "wrong"),
    [
        ("millis", 612_344 + 4 * np.arange(600), 344),
        ("millis", 612_344 + 4 * np.arange(600), 6_123_444),
        ("timestamp", 1.7e9 + np.arange(600) // 10 / 25, 0),
        ("index", np.arange(600) % 256, 170),
        ("index", 9000 + np.arange(600), 4),
    ],
)
def test_one_damaged_stamp_or_counter_changes_nothing(title, readings, wrong, row, read_text):
    readings, signals = readings.copy(), sines(2, 600)
    readings[row] = wrong
    with pytest.warns(UserWarning, match=f"were ignored: 1, the first on line {row + 2}$"):
        recording = read_text(timed(readings, signals, title), fs=250 if title == "index" else None)
    assert (recording.fs, recording.gaps) == (250, ())
    assert_same_bits(recording.data, signals)


@pytest.mark.parametrize("start", [400_000_000, 2**32 - 1_000_000])
def test_micros_are_microseconds_however_large_and_may_overflow(start, read_text):
    recording = read_text(timed((start + 4000 * np.arange(600)) % 2**32, sines(2, 600), "micros"))
    assert (recording.fs, recording.gaps, recording.data.shape) == (250, (), (2, 600))


def test_milliseconds_that_skip_one_now_and_then_show_a_slower_rate(read_text):
    recording = read_text(timed(np.arange(4000) * 1024 // 1000, sines(2, 4000), "tempo_arduino_ms"))
    assert (recording.fs, recording.gaps) == (pytest.approx(976.56, abs=0.1), ())


@pytest.mark.parametrize("device", [None, "olimex"])
@pytest.mark.parametrize("burst", [12, 120, 500])
def test_stamps_in_bursts_give_the_true_rate(burst, device, read_text):
    row = np.arange(2100)
    stamps = 1.7e9 + row // burst * burst / 250 + row % burst * 1e-5
    recording = read_text(timed(stamps, sines(2, 2100)), device=device)
    assert (recording.fs, recording.gaps, recording.data.shape) == (250, (), (2, 2100))


@filling
def test_a_stall_that_the_computer_catches_up_on_is_no_gap_but_a_silence_is(read_text):
    due = (np.arange(5000) // 10 + 1) / 25
    stalled = np.where((due > 4) & (due < 7), 7, due)
    assert read_text(timed(1.7e9 + stalled, sines(2, 5000)), fs=250).gaps == ()
    [(start, length)] = read_text(timed(1.7e9 + due + 3 * (due > 4), sines(2, 5000))).gaps
    assert (start, length) == (1000, pytest.approx(750, abs=10))


def test_a_jump_of_the_counter_that_the_stamps_have_no_time_for_is_a_break(read_text):
    recording = read_text(gui_lines(np.r_[1:300, 199:600] % 256, sines(8, 700), 250))
    assert recording.gaps == ((299, 0),)


@pytest.mark.parametrize("fs", [None, 250])
@filling
def test_a_pause_is_a_gap_and_a_very_long_one_a_break(fs, read_text):
    def paused(seconds):
        stamps = np.arange(600) / 250 + np.repeat([0, seconds], 300)
        return read_text(timed([f"{stamp:.3f}" for stamp in stamps], sines(2, 600)), fs=fs)

    assert (paused(100).fs, paused(100).gaps) == (250, ((300, 25_000),))
    with pytest.warns(UserWarning, match="marked as a break") as caught:
        recording = paused(3 * 86_400)
    assert (recording.fs, recording.gaps, len(caught)) == (250, ((300, 0),), 2)


@pytest.mark.parametrize("jump", [3500, 30])
@filling
def test_filling_is_limited_by_the_amount_of_data(jump, read_text):
    stamps = np.arange(2000) / 250 + np.arange(2000) // 10 * jump
    with pytest.warns(UserWarning, match="in all by the number of measured"):
        recording = read_text(timed(stamps.round(3), sines(2, 2000), "time (s)"))
    assert len(recording.gaps) == 199
    assert recording.data.shape[1] <= 100_000 + 11 * 2000


def test_rows_slower_than_the_stated_rate_are_reported_with_their_own(rng, read_text):
    intervals = rng.exponential(1, 300)
    lines = timed(1.7e9 + np.cumsum(intervals / intervals[1:].mean() / 27), sines(2, 300))
    with pytest.warns(UserWarning, match="fs=256 as asked.* about 27 rows/s"):
        assert read_text(lines, fs=256).gaps == ()
    with pytest.warns(UserWarning, match="took 27 samples/s, .* give --fs"):
        assert read_text(lines).fs == 27


def test_an_sd_logs_footer_states_its_rate(read_text):
    lines = [f"{n % 256:02X}" + ",000100" * 8 for n in range(600)]
    lines += ["%SamplingFreq:", " 003E8", "%Total time mS:", " 00049400", "\0" * 99]
    assert read_text(lines, device="cyton").fs == read_text(lines).fs == 1000
    with pytest.warns(UserWarning, match="fs=250 as asked, though the file says 1000"):
        assert read_text(lines, fs=250).fs == 250


@pytest.mark.parametrize("seed", range(12))
def test_random_loss_damage_and_disorder_in_any_size_of_batch(seed, read_text, monkeypatch):
    rng = np.random.default_rng(seed)
    signals, spots = sines(8, 4000, offset=900), rng.permutation(np.arange(100, 3900, 100))
    gaps = sorted((int(at), int(rng.integers(1, 17))) for at in spots[:8])
    kept = np.delete(np.arange(4000), np.r_[tuple(slice(at, at + n) for at, n in gaps)])
    order = kept.copy()
    for row in np.searchsorted(kept, spots[8:14]):
        order[row : row + 4] = rng.permutation(order[row : row + 4])
    burst = rng.integers(1, 130)
    counter, stamps = (order + 1) % 256, 1.7e9 + (kept // burst + 1) * burst / 250
    counter[np.searchsorted(kept, spots[14:18])] ^= 1 << rng.integers(0, 8, 4)
    stamps[np.searchsorted(kept, spots[18:22])] += rng.choice([-1e9, -50, 50, 1e9], 4)
    lines = gui_lines(counter, signals[:, order], 250, stamps)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        recording = read_text(lines)
        told = [str(warning.message) for warning in caught]
        monkeypatch.setattr(_lines, "_CHUNK", 20_000)
        monkeypatch.setattr(_timing, "_BATCH_ROWS", 900)
        monkeypatch.setattr(_timing, "LOOK_AHEAD", 400)
        assert_same_recording(read_text(lines), recording)
    assert sorted(told * 2) == sorted(str(warning.message) for warning in caught)
    assert recording.gaps == tuple(gaps)
    assert_same_bits(recording.data[:, kept], signals[:, kept])


@pytest.mark.parametrize("at", [1, 200, 396])
@pytest.mark.parametrize("wrong", [[0, 0], [9e7, 7, 9e7]])
def test_a_few_damaged_stamps_or_counters_side_by_side(at, wrong, read_text):
    stamps, counter = 50_000 + 4 * np.arange(400), np.arange(30, 430) % 256
    stamps[at : at + len(wrong)], counter[at : at + len(wrong)] = wrong, [120, 77, 5][: len(wrong)]
    for title, column, options in ("millis", stamps, {}), ("packet", counter, {"fs": 250}):
        with pytest.warns(UserWarning, match=f"ignored: {len(wrong)}, the first on line {at + 2}"):
            recording = read_text(timed(column, sines(2, 400), title), **options)
        assert (recording.fs, recording.gaps) == (250, ())


def test_a_run_of_wild_stamps_does_not_bend_the_rate(read_text):
    stamps = 50_000 + 4 * np.arange(3000)
    stamps[2000:2006] = 99_999_999
    assert read_text(timed(stamps, sines(2, 3000), "millis")).fs == 250


def test_short_trials_that_each_begin_their_time_anew(read_text):
    recording = read_text(timed(np.arange(800) % 200 / 250 - 0.2, sines(2, 800)))
    assert (recording.fs, recording.gaps) == (250, ((200, 0), (400, 0), (600, 0)))


@pytest.mark.parametrize("titles", [[], ["timestamp,Fp1,Fp2"]])
@guessing
def test_stamps_that_often_step_back_are_still_no_channel(titles, rng, read_text):
    stamps = 5000 + np.arange(1000) / 250 + rng.normal(0, 0.004, 1000)
    recording = read_text([*titles, *rows(stamps, *sines(2, 1000))], fs=250)
    assert_same_bits(recording.data, sines(2, 1000))


@guessing
def test_an_untitled_counter_amid_heavy_loss(rng, read_text):
    kept = np.flatnonzero(rng.random(1500) > 0.3)
    recording = read_text(rows(kept % 256, *sines(2, len(kept))), fs=250)
    assert recording.data.shape == (2, kept[-1] - kept[0] + 1)


@pytest.mark.parametrize(
    ("titles", "stamp"),
    [
        (["start time,time,a,b"], lambda s: f"1700000000,{s}"),
        (["time,a,b"], lambda s: f"13:31:{s:09.6f}".replace(".", ":")),
        ([], lambda s: f"{s:.3f}"),
    ],
    ids=["beside a constant", "Chords", "rounded and untitled"],
)
@guessing
def test_more_ways_to_write_the_time(titles, stamp, read_text):
    assert read_text([*titles, *rows(map(stamp, np.arange(900) / 300), *sines(2, 900))]).fs == 300


@pytest.mark.parametrize(
    "header",
    [
        "Sample rate: 2,000 Hz",
        "Sample rate: 2000,000",
        "# fs=2k",
        "# Sampling rate 2 kSPS",
        "# Accel sample rate: 25 Hz\n# EEG sample rate: 2000 Hz",
        "# Sampling: 0.5 ms\n# 24 bit sampling, 8 channels\n# fs: 2000",
    ],
)
def test_a_stated_rate_is_the_eegs_and_in_hertz(header, read_text):
    assert read_text([header, "Fp1,Fp2", *rows(*sines(2, 20))]).fs == 2000


def test_time_in_minutes(read_text):
    assert read_text(timed(np.arange(500) / 15_000, sines(2, 500), "Time (min)")).fs == 250


@guessing
def test_an_electrode_that_drifts_as_fast_as_milliseconds_is_a_channel(read_text):
    drifting = 4 * np.arange(500) + 5 * sines(1, 500)[0]
    assert read_text(rows(drifting, *sines(1, 500)), fs=250).channels == 2


def test_neither_a_16_bit_timer_nor_one_early_stamp_makes_a_break(read_text):
    stamps = (65_000 + 4 * np.arange(900)) % 2**16
    stamps[700] -= 400
    recording = read_text(timed(stamps, sines(2, 900), "millis"))
    assert (recording.fs, recording.gaps) == (250, ())


def test_rows_swapped_across_midnight(read_text):
    stamps = [f"23:59:{59 + n / 250:.3f}" for n in range(250)]
    lines = timed(stamps + [f"00:00:{n / 250:06.3f}" for n in range(250)], sines(2, 500))
    lines[250], lines[251] = lines[251], lines[250]
    with pytest.warns(UserWarning, match="out of order"):
        recording = read_text(lines)
    assert recording.gaps == ()
    assert_same_bits(recording.data, sines(2, 500))


def test_stamps_that_alternate_between_two_clocks_are_no_bursts(read_text):
    n = np.arange(3000)
    stamps = n / 250 + 20 * ((n > 1500) & (n % 3 == 1))
    with pytest.warns(UserWarning, match="damaged time stamps"):
        assert read_text(timed(stamps, sines(2, 3000)), fs=250).gaps == ()


def test_a_rate_that_changes_after_the_first_rows_is_reported(read_text, monkeypatch):
    monkeypatch.setattr(_lines, "_CHUNK", 20_000)
    monkeypatch.setattr(_timing, "_BATCH_ROWS", 900)
    monkeypatch.setattr(_timing, "LOOK_AHEAD", 2000)
    stamps = np.cumsum(np.repeat([1 / 250, 1 / 500], [2000, 3000])).round(3)
    with pytest.warns(UserWarning, match="where the stamps show another rate"):
        assert read_text(timed(stamps, sines(2, 5000))).fs == 250
