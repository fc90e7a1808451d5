"""Other people's recordings, against answers worked out without eegdsp."""

import json

import edfio
import mne
import numpy as np
import pytest
from scipy.signal import butter, iirnotch, sosfilt, sosfilt_zi, welch

from eegdsp import devices, read, write
from support import assert_same_bits
from support.files import (
    CYTON_MICROVOLTS,
    assert_same_recording,
    beats_per_minute,
    guessing,
    peak_frequency,
)


@pytest.mark.parametrize(
    ("name", "device", "samples", "total"),
    [
        ("p2/brainbay_ekg_chn1.arc", "modulareeg", 19_879, 60_217_052),
        ("p2/brainbay_adxl202.arc", "modulareeg", 11_599, 39_753_473),
        ("p3/brainbay_dump.arc", "modulareeg-p3", 23_416, 62_908_664),
        ("cyton/txopenbci_stream_with_bad_end.raw", "cyton", 73, -1_038_362_069),
        ("thinkgear/akloster_baseline.bytes", "mindwave", 165_093, 11_942_641),
        ("thinkgear/wrona_thinkgear_test.bin", "mindwave", 32_721, 1_210_271),
    ],
)
def test_captures_are_recognised_and_give_their_counts(name, device, samples, total, real_data):
    board = devices.get(device)
    recording = read(real_data / name, fs=board.fs if name.startswith("p2") else None)
    assert_same_recording(recording, read(real_data / name, device=device))
    counts = np.rint(measured(recording) / board.scale + board.zero)
    assert (counts.shape[1], counts.sum()) == (samples, total)


def measured(recording):
    filled = [i for start, length in recording.gaps for i in range(start, start + length)]
    return np.delete(recording.data, filled, axis=1)


@guessing
def test_a_stuck_counter_costs_no_samples(real_data):
    recording = read(real_data / "p2/olimex_nsr.bin", device="olimex", fs=125)
    counts = measured(recording) * 2 + 512
    assert (counts.shape[1], counts.sum()) == (6_703, 19_731_365)
    assert beats_per_minute(recording.data[0], 125) == pytest.approx(72, abs=1)
    with pytest.warns(UserWarning, match="olimex at 250 samples/s; give --device"):
        read(real_data / "p2/olimex_nsr.bin")


@pytest.mark.parametrize("device", [None, "cyton"])
def test_start_up_text_has_no_packets(device, real_data):
    with pytest.raises(ValueError, match=r"[Nn]o valid packets"):
        read(real_data / "cyton/txopenbci_reset_response.raw.gz", device=device)


def test_process_yields_a_clean_ecg(real_data, cli, tmp_path):
    capture = real_data / "p2/brainbay_ekg_chn1.arc"
    flags = ["--device", "modulareeg", "--highpass", 1, "--lowpass", 45, "--notch", 50, "--json"]
    report = json.loads(cli("process", capture, *flags, "-o", tmp_path / "ecg.csv").out)
    assert (report["packets"], report["lost"], report["skipped_bytes"]) == (19_879, 0, 257)
    assert report["clipped"]["Fp1"] > 0
    ecg = np.loadtxt(tmp_path / "ecg.csv", delimiter=",", skiprows=1)[:, 1]
    assert beats_per_minute(ecg, 256) == pytest.approx(88, abs=2)
    assert abs(ecg.mean()) < 0.1
    sections = [butter(2, 1, "high", fs=256, output="sos"), butter(2, 45, fs=256, output="sos")]
    sos = np.vstack([*sections, np.hstack(iirnotch(50, 25, fs=256))])
    raw = read(capture, device="modulareeg").data[0]
    np.testing.assert_allclose(ecg, sosfilt(sos, raw, zi=sosfilt_zi(sos) * raw[0])[0], atol=1e-6)


def test_three_gui_layouts_hold_one_recording(real_data):
    v4, v5, v6 = (read(real_data / f"text/gui_v{n}_blinks_alpha.txt") for n in (4, 5, 6))
    assert (v4.data.shape, v4.fs, v4.data[0, 0], v4.gaps) == ((8, 22_490), 250, 61379.36, ())
    assert_same_recording(v5, v4)
    assert_same_recording(v6, v4)
    assert peak_frequency(v4.data[6], 250, 8, 13) == pytest.approx(11.3, abs=0.4)
    assert peak_frequency(v4.data[6], 250, 30, 125) == 60


def test_the_2016_gui_file_has_a_cut_last_row(real_data):
    with pytest.warns(UserWarning, match="last row .* is cut"):
        assert read(real_data / "text/gui_2016_accel.txt").data.shape == (8, 6_319)


def test_railed_channels_of_a_gui_file_are_reported(real_data, cli):
    report = json.loads(cli("process", real_data / "text/gui_v5_native_2024.txt", "--json").out)
    assert (report["samples"], report["gap_samples"]) == (2_841, 1)
    assert [name for name, n in report["clipped"].items() if n > 2_800] == ["ch7", "ch8"]


def test_a_gui_files_row_of_zeros_makes_no_spike(real_data, cli, tmp_path):
    path = real_data / "text/gui_v5_native_2024.txt"
    cli("process", path, "--highpass", 1, "-o", tmp_path / "a.npz")
    signals = np.loadtxt(path, delimiter=",", skiprows=6, usecols=range(1, 9)).T
    # A primed high-pass stays within the signal's own swing; primed on zeros it gives the offset.
    peaks = np.abs(read(tmp_path / "a.npz").data[:, :100]).max(axis=1)
    assert (peaks <= 1.1 * np.ptp(signals[:, :100], axis=1) + 1e-6).all()


def test_a_ganglion_through_brainflow(real_data):
    recording = read(real_data / "text/brainflow_ganglion.txt")
    assert (recording.data.shape, recording.fs) == ((4, 7_820), 200)
    assert (recording.data[0, 0], [gap.length for gap in recording.gaps]) == (2647.490138, [2])


def test_the_sd_log(real_data):
    recording = read(real_data / "text/sd_OBCI-01.TXT", device="cyton")
    assert (recording.data.shape, recording.gaps) == ((8, 3_282), ())
    assert np.flatnonzero(recording.data.any(axis=1)).tolist() == [2, 3]
    assert recording.data[2, 0] == pytest.approx((0xFB52DD - 2**24) * CYTON_MICROVOLTS)
    assert peak_frequency(recording.data[2], 250, 20, 125) == 50


@pytest.mark.parametrize("run", range(1, 7))
def test_muse_files(run, real_data):
    path = real_data / f"p300/muse_visual_s1_run{run}.csv"
    recording, table = read(path), np.loadtxt(path, delimiter=",", skiprows=1)
    assert (recording.fs, recording.gaps) == (256, ())
    assert recording.channel_names == ("TP9", "AF7", "AF8", "TP10", "Right AUX")
    assert_same_bits(recording.data, table[:, 1:6].T)
    assert recording.events == tuple((i, f"{m:.0f}", 0) for i, m in enumerate(table[:, 6]) if m)


@pytest.mark.parametrize(
    ("name", "alpha"),
    {"1R01": 230, "1R02": 2882, "3R01": 200, "3R02": 2871, "4R01": 20, "4R02": 400}.items(),
)
def test_alpha_power_with_eyes_open_and_closed(name, alpha, real_data):
    recording = read(real_data / f"eyes/S00{name}.edf")
    assert (recording.channels, recording.fs) == (64, 160)
    hertz, power = welch(recording.data[recording.channel_names.index("Oz..")], 160, nperseg=640)
    assert power[(hertz >= 8) & (hertz < 13)].sum() / 4 == pytest.approx(alpha, abs=0.5)


@pytest.mark.parametrize("name", ["edfio_mne_test.edf", "pyedflib_test_utf8.edf"])
def test_edf_as_mne_reads_it_and_the_same_when_written_again(name, real_data, tmp_path):
    recording = read(real_data / "edf" / name)
    raw = mne.io.read_raw_edf(real_data / "edf" / name, verbose="error")
    codes = [code for line in raw.get_data()[np.isin(raw.ch_names, "Status")] for code in line]
    triggers = [
        (n, f"{c:.0f}", 0) for n, c in enumerate(codes) if c and (not n or c != codes[n - 1])
    ]
    assert [event for event in recording.events if event.label.isdigit()] == triggers
    notes = [event for event in recording.events if not event.label.isdigit()]
    raw.pick("eeg")
    assert list(recording.channel_names) == raw.ch_names
    np.testing.assert_allclose(recording.data, raw.get_data() * 1e6, rtol=0, atol=1e-6)
    assert [event.label for event in notes] == list(raw.annotations.description)
    onsets = [event.sample / recording.fs for event in notes]
    np.testing.assert_allclose(onsets, raw.annotations.onset, rtol=0, atol=0.51 / recording.fs)
    write(recording, tmp_path / name)
    np.testing.assert_allclose(read(tmp_path / name).data, recording.data, rtol=0, atol=1e-6)


def test_mixed_rates_as_edfio_reads_them(real_data):
    path = real_data / "edf/pyedflib_test_generator.bdf"
    for signal in edfio.read_bdf(path).signals:
        recording = read(path, fs=signal.sampling_frequency)
        assert recording.channel_names == (signal.label,)
        np.testing.assert_allclose(recording.data[0], signal.data, rtol=0, atol=1e-9)
    with pytest.warns(UserWarning, match="not voltages|mixes rates"):
        sleep = read(real_data / "edf/edfio_short_psg.edf")
    expected = [s.data for s in edfio.read_edf(real_data / "edf/edfio_short_psg.edf").signals[:3]]
    np.testing.assert_allclose(sleep.data, expected, rtol=0, atol=1e-9)


def test_the_xdf_whose_sender_restarts(real_data):
    with pytest.warns(UserWarning, match="no unit of voltage|stamps show about 9[23]"):
        recording = read(real_data / "xdf/clock_resets.xdf")
    assert (recording.data.shape, recording.fs, len(recording.events)) == ((8, 27_815), 100, 175)
    assert (recording.data[0, 0], recording.gaps) == (np.float32(0.14180787), ((12_876, 0),))
    assert sum(event.sample < 12_876 for event in recording.events) == 91


def test_the_sound_card_ecg(real_data, cli, tmp_path):
    result = cli("process", real_data / "wav/swharden_ecg.wav", "-o", tmp_path / "a.npz", "--json")
    assert json.loads(result.out)["clipped"]["ch1"] > 0
    ecg = read(tmp_path / "a.npz")
    assert beats_per_minute(ecg.data[0], ecg.fs) == pytest.approx(73, abs=2)
