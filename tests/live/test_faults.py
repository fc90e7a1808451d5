"""What real boards and links do, each against a mock of the maker's firmware."""

import json
import re
import time
import warnings

import numpy as np
import pytest

from eegdsp import devices, read
from eegdsp.devices import _neurosky
from eegdsp.live import LiveFeed, Scope, Simulator, Stream, _stream
from support import assert_same_bits
from support.live import all_of, wait_for_more, wait_until
from support.makers import Cyton, MindWaveDongle

pytestmark = pytest.mark.usefixtures("patient")


def test_under_bursts_events_keep_their_time_and_a_warning_gives_the_remedy(tmp_path):
    path, times = tmp_path / "run.bin", []
    with (
        Cyton(tmp_path, burst=0.48) as board,
        Stream(board.port, device="cyton", capture=path) as stream,
    ):

        def mark():
            time.sleep(0.06)
            times.append(time.monotonic())
            stream.mark("tone")
            return caught

        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "samples arrive in bursts")
            wait_until(mark)
        live = all_of(stream)
    assert re.search(r"bursts 0\.\d\d s apart.*; look for a buffer", str(caught[0].message))
    assert read(path).events == live.events
    late = np.array([event.sample for event in live.events]) / 250 - (np.array(times) - board.began)
    # The next arrival is 0.24 s off on average. test_timing.py has the bound that a busy
    # machine cannot keep.
    assert np.median(np.abs(late)) < 0.1


def test_a_board_that_dies_is_in_the_summary_the_json_and_a_warning(tmp_path, cli, monkeypatch):
    def record(*flags):
        with Cyton(tmp_path, dies_after=50) as board:
            arguments = "--port", board.port, "--duration", 1, "-o", tmp_path / "run.bin", *flags
            return cli("record", "--device", "cyton", *arguments)

    monkeypatch.setattr(_stream, "_SILENCE_SECONDS", 0.5)
    result = record()
    assert result.status == 0
    assert "; the board sent nothing for the last " in result.out
    assert " 0 samples lost" not in result.out
    assert "warning: the board sent nothing for the last " in result.err
    report, recording = json.loads(record("--json", "--force").out), read(tmp_path / "run.bin")
    assert report["lost_at_end"] >= 125
    assert sum(recording.gaps[-1]) == report["samples"] == recording.data.shape[1]
    assert recording.gaps[-1].length == report["lost_at_end"]
    assert report["warnings"][-1].startswith("the board sent nothing")


def test_record_says_that_the_rate_is_not_the_stated_one(tmp_path, cli):
    with Cyton(tmp_path) as board:
        flags = "--fs", 500, "--duration", 1.5, "-o", tmp_path / "run.bin", "--json"
        result = cli("record", "--device", "cyton", "--port", board.port, *flags)
    report = json.loads(result.out)
    assert (report["fs"], report["measured_fs"]) == (500, pytest.approx(250, rel=0.1))
    assert "samples/s, not the stated 500" in result.err
    assert any("not the stated 500" in text for text in report["warnings"])


def test_a_stream_and_the_viewer_say_that_the_rate_is_not_the_stated_one(tmp_path):
    device = devices.get("cyton", fs=200)
    with Cyton(tmp_path) as board, Stream(board.port, device=device) as stream:
        feed = LiveFeed(stream, Scope(device.channel_names, 200, {}))
        with pytest.warns(UserWarning, match=r"about 2\d\d samples/s, not the stated 200"):
            wait_until(lambda: ("not the stated 200" in feed.status(), feed.advance())[0])


@pytest.mark.parametrize("firmware", [2, 3])
def test_gains_are_set_on_either_firmware(tmp_path, firmware):
    device = devices.get("cyton-daisy", gain=[24, 8] + [24] * 13 + [1])
    with Cyton(tmp_path, firmware=firmware, daisy=True) as board, Stream(board.port, device=device):
        assert (board.gain_codes, board.daisy_on) == ({2: 4, 16: 0}, True)


@pytest.mark.parametrize("firmware", [2, 3])
def test_a_board_with_a_daisy_records_8_channels_at_250_hz(tmp_path, firmware):
    with (
        Cyton(tmp_path, firmware=firmware, daisy=True) as board,
        pytest.warns(UserWarning, match="Daisy is switched off.*use the device cyton-daisy"),
        Stream(board.port, device="cyton", capture=tmp_path / "run.bin") as stream,
    ):
        wait_for_more(stream, 10)
    recording = read(tmp_path / "run.bin")
    assert board.received.startswith(b"svcb")
    assert (board.daisy_on, recording.channels, recording.fs) == (False, 8, 250)


def test_the_simulated_daisy_can_be_switched_off_too():
    with Simulator("cyton-daisy") as board, Stream(board.port, device="cyton") as stream:
        wait_for_more(stream, 20)
        with pytest.warns(UserWarning, match="Daisy is switched off"):
            raw = all_of(stream).raw
    assert_same_bits(raw[:, 0:20:2], raw[:, 1:20:2])


def test_the_zeros_that_a_cyton_begins_with_are_a_gap_and_no_spike(tmp_path):
    path = tmp_path / "run.bin"
    with (
        Cyton(tmp_path, dies_after=50) as board,
        Stream(board.port, device="cyton", capture=path) as stream,
    ):
        wait_until(lambda: stream.stats["samples"] >= 49)
        live = all_of(stream)
    assert live.gaps == read(path).gaps == ((0, 1),)
    assert live.raw.min() > 22_000
    assert np.abs(live.data).max() < 1


def test_a_mindwave_dongle_is_found_and_connected_again_when_it_loses_the_headset(
    tmp_path, monkeypatch
):
    with MindWaveDongle(tmp_path) as dongle, Stream(dongle.port, device="mindwave") as stream:
        wait_for_more(stream, 20)
        assert set(dongle.received) == {0xC2}
        assert stream.device.to_counts(stream.read().raw)[0, :20].tolist() == list(range(20))
        with monkeypatch.context() as impatient:
            impatient.setattr(_stream, "_SILENCE_SECONDS", 0.2)
            dongle.alive = False  # The dongle goes on sending its status.
            wait_until(lambda: not stream.connected)
        dongle.alive = True
        wait_until(lambda: stream.connected)
        assert stream.stats["gap_samples"] > 0


def test_a_dongle_with_no_headset_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(_neurosky, "_SEARCH_SECONDS", 0.3)
    with MindWaveDongle(tmp_path) as dongle:
        dongle.alive = False
        with pytest.raises(TimeoutError, match="found no headset"):
            Stream(dongle.port, device=devices.get("mindwave", baud=115_200))
