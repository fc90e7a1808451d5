import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from eegdsp import Recording, devices, read, write
from eegdsp.live import Simulator, Stream, load_window
from eegdsp.live._viewer._scope import FileFeed, LiveFeed, Scope, standard_switches
from eegdsp.simulation import SyntheticEEG
from support import require_tool
from support.live import PATIENCE, running, wait_until

NODE = "--device", "node", "--channels", 16, "--fs", 2000
GREEN = 0x98C379  # The third channel's trace.


@pytest.fixture
def window(monkeypatch):
    """Opens a window that is drawn in memory."""
    pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")

    errors, opened, app = [], [], load_window().application()
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))

    def open_window(feed):
        opened.append(load_window().Window(feed, "test"))
        opened[-1].show()
        opened[-1].run_until = lambda met: wait_until(lambda: app.processEvents() or met())
        return opened[-1]

    yield open_window
    for shown in opened:
        shown.close()
    assert not errors


@pytest.fixture
def screen(tmp_path):
    """An X server. Yields its DISPLAY, and a function that gives its pixels."""
    pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    xvfb = require_tool("Xvfb", apt="xvfb")
    options = ["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1200x720x24"]
    command = [xvfb, *options, "-fbdir", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:

        def pixels():
            dump = (tmp_path / "Xvfb_screen0").read_bytes()
            return np.frombuffer(dump[-4 * 1200 * 720 :], "<u4").reshape(720, 1200) & 0xFFFFFF

        try:
            yield f":{server.stdout.readline().strip()}", pixels
        finally:
            server.terminate()


def scope_for(source):
    return Scope(source.channel_names, source.fs, standard_switches(source.fs, on=True))


def test_a_real_window_shows_16_live_channels_and_records_them(screen, tmp_path):
    (display, pixels), path = screen, tmp_path / "run.bin"
    environment = os.environ | {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
    with (
        Simulator(devices.get("node", channels=16)) as board,
        running("view", *NODE, "--port", board.port, "-o", path, env=environment) as viewer,
    ):

        def drawn():
            assert viewer.poll() is None, viewer.stderr.read()
            green = pixels()[40:680] == GREEN
            trace, bar = green[:, :820].any(axis=0), green[360:, 860:].sum()
            return trace.sum() > 100 and bar > 50

        wait_until(drawn)
        viewer.send_signal(signal.SIGTERM)
        _, errors = viewer.communicate(timeout=PATIENCE)
    assert viewer.returncode == 0
    assert "Traceback" not in errors
    assert read(path).duration > 1


def test_a_file_can_be_sought_and_its_filters_switched(window):
    data = SyntheticEEG(2, hum=100, blinks=0).read(250 * 100)
    recording = Recording(data, 250, events=[(22_000, "<b>go")], gaps=[(21_000, 500)])
    shown = window(FileFeed(recording, scope_for(recording)))
    shown.pause.click()
    shown.slider.setValue(90)

    def decibels_at_50_hz():
        frequencies, decibels = shown.spectra.curves[0].points
        return decibels[frequencies == 50][0]

    assert shown.traces.curves[0].points[0][[0, -1]] == pytest.approx([80, 90], abs=0.02)
    assert shown.traces.events.points[0].tolist() == [88, 88]
    assert shown.traces.labels[0].toPlainText() == "<b>go"
    assert (shown.traces.gaps.opts["x0"], shown.traces.gaps.opts["x1"]) == (84, 86)
    assert decibels_at_50_hz() < 0
    shown.switches["Notch 50 Hz"].click()
    assert decibels_at_50_hz() > 30
    shown.channel.setCurrentText("ch2")
    assert [curve.isVisible() for curve in shown.spectra.curves] == [False, True]
    assert np.argmax(shown.spectra.bars.opts["height"]) == 2  # alpha
    shown.run_until(lambda: "500 samples lost" in shown.status.text())

    shown.slider.setValue(0)
    shown.pause.click()
    shown.run_until(lambda: len(shown.traces.curves[0].points[0]) > 10)


def test_a_pulled_cable_shows_in_the_window(window):
    with Simulator("nctu16") as board, Stream(board.port, device="nctu16") as stream:
        shown = window(LiveFeed(stream, scope_for(stream)))
        board.unplug()
        shown.run_until(lambda: "link down" in shown.status.text())
        board.plug()
        shown.run_until(
            lambda: len(shown.traces.gaps.opts["x0"]) and "link" not in shown.status.text()
        )
        assert ", 0 samples lost" not in shown.status.text()
    shown.run_until(lambda: "STOPPED" in shown.status.text())


def test_a_pause_holds_the_picture_and_loses_nothing():
    with Simulator("nctu16") as board, Stream(board.port, device="nctu16") as stream:
        feed = LiveFeed(stream, scope_for(stream))
        feed.paused = True
        wait_until(lambda: feed.advance() or stream.stats["samples"] > 30)
    assert feed.scope.position == 0
    feed.paused = False
    feed.advance()
    assert feed.scope.latest(30).shape[1] == stream.stats["samples"]


def test_the_command_plays_a_file_with_the_users_filters(window, cli, tmp_path, monkeypatch):
    write(SyntheticEEG(3).recording(2), tmp_path / "run.edf")
    shown = []
    monkeypatch.setattr(
        "eegdsp.live._viewer._window.show", lambda feed, *_: shown.append(window(feed))
    )
    assert cli("view", tmp_path / "run.edf", "--highpass", 8, "--lowpass", 13).status == 0
    checked = [name for name, box in shown[0].switches.items() if box.isChecked()]
    assert checked == ["Your filters"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either a FILE or --port"),
        (["--port", "loop://"], "--port needs --device"),
        (["run.edf", "-o", "copy.bin"], "--output needs --port"),
    ],
)
def test_bad_arguments_are_refused(arguments, message, cli):
    result = cli("view", *arguments)
    assert (result.status, message in result.err) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(
    ("settings", "message"),
    [({}, "DISPLAY is not set"), ({"QT_QPA_PLATFORM": "absent"}, "Qt cannot open a window")],
)
def test_without_a_display_it_says_so_in_one_line(settings, message):
    pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    unset = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    flags = "--device", "cyton", "--port", "loop://"
    with running("view", *flags, env=environment | settings) as viewer:
        _, errors = viewer.communicate(timeout=PATIENCE)
    assert (viewer.returncode, errors.count("\n")) == (2, 1)
    assert message in errors
