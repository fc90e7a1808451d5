"""The viewer's window."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp.live._viewer._feeds import FileFeed, LiveFeed
from eegdsp.live._viewer._plots import SpectrumPlots, TracePlot
from eegdsp.live._viewer._scope import LONGEST_SPAN

with needs_extra("view"):
    from PySide6 import QtCore, QtWidgets

_FRAME_MILLISECONDS = 33
_SPECTRUM_PERIOD = 0.25
_SPANS = (1, 2, 5, 10, 20, LONGEST_SPAN)
_SCALES = (10, 20, 50, 100, 200, 500, 1000, 5000, 50_000)


def application() -> QtWidgets.QApplication:
    running = QtWidgets.QApplication.instance()
    if isinstance(running, QtWidgets.QApplication):
        return running
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        raise OSError("the viewer needs a display, and DISPLAY is not set")
    QtCore.qInstallMessageHandler(_exit_if_fatal)
    try:
        return QtWidgets.QApplication(["eegdsp"])
    finally:
        QtCore.qInstallMessageHandler(None)


def _exit_if_fatal(kind: QtCore.QtMsgType, *_: object) -> None:
    """Qt aborts the process when it cannot start, and no exception gets out of it."""
    if kind == QtCore.QtMsgType.QtFatalMsg:
        remedy = (
            "check DISPLAY, and that the system libraries listed in docs/live.md are installed"
            if sys.platform == "linux"
            else "run this on the desktop, or reinstall PySide6"
        )
        print(f"eegdsp: error: Qt cannot open a window: {remedy}", file=sys.stderr, flush=True)
        os._exit(2)


def show(feed: LiveFeed | FileFeed, title: str, stopping: Callable[[], bool]) -> None:
    """Show the window until it is closed, or `stopping` says so."""
    app, watchdog = application(), QtCore.QTimer()
    window = Window(feed, title)
    window.show()
    watchdog.timeout.connect(lambda: stopping() and window.close())
    watchdog.start(100)
    app.exec()


class Window(QtWidgets.QMainWindow):
    def __init__(self, feed: LiveFeed | FileFeed, title: str) -> None:
        super().__init__()
        self._feed, self._scope = feed, feed.scope
        self.setWindowTitle(f"{title} - eegdsp")
        self.resize(1200, 720)
        self.traces, self.spectra = TracePlot(self._scope), SpectrumPlots(self._scope)
        panels = QtWidgets.QSplitter()
        panels.addWidget(self.traces.widget)
        panels.addWidget(self.spectra.widget)
        panels.setSizes([840, 360])
        self.setCentralWidget(panels)

        self._controls = self.addToolBar("Controls")
        self._controls.setMovable(False)
        self._controls.toggleViewAction().setVisible(False)
        self._controls.setStyleSheet("QToolBar { spacing: 8px; padding: 3px }")
        self.pause = self._add_switch("Pause", False, partial(setattr, feed, "paused"))
        self.pause.setShortcut("Space")
        self._controls.addSeparator()
        self.switches = {
            name: self._add_switch(name, switch.on, partial(self._scope.switch, name))
            for name, switch in self._scope.switches.items()
        }
        self._controls.addSeparator()
        self.span = self._add_choice([f"{span} s" for span in _SPANS], _SPANS.index(10))
        self.scale = self._add_choice([f"±{uv:,} µV" for uv in _SCALES], _SCALES.index(100))
        names = self._scope.channel_names
        self.channel = self._add_choice(["All channels", *names], 0)
        self.channel.setToolTip("Whose spectrum and band powers are shown")

        self.status = QtWidgets.QLabel()
        self.status.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.statusBar().addWidget(self.status)
        self.slider = self._add_slider(feed) if isinstance(feed, FileFeed) else None

        self._spectrum_due = 0.0
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._next_frame)
        self._timer.start(_FRAME_MILLISECONDS)

    def _next_frame(self) -> None:
        before = self._scope.position
        self._feed.advance()
        shape = f"{len(self._scope.channel_names)} channels at {self._scope.fs:g} Hz"
        self.status.setText(f"{shape}, {self._feed.status()}")
        if self._scope.position == before or self._feed.paused:
            return
        self._draw(spectra=time.monotonic() >= self._spectrum_due)
        if self.slider is not None and not self.slider.isSliderDown():
            with QtCore.QSignalBlocker(self.slider):
                self.slider.setValue(round(self._scope.position / self._scope.fs))

    def _draw(self, *, spectra: bool = True) -> None:
        self.traces.draw(_SPANS[self.span.currentIndex()], _SCALES[self.scale.currentIndex()])
        if spectra:
            chosen = self.channel.currentIndex()
            self.spectra.draw(slice(chosen - 1, chosen) if chosen else slice(None))
            self._spectrum_due = time.monotonic() + _SPECTRUM_PERIOD

    def _add_switch(self, name: str, on: bool, act: Callable[[bool], None]) -> QtWidgets.QCheckBox:
        box = QtWidgets.QCheckBox(name)
        box.setChecked(on)
        box.toggled.connect(lambda checked: act(checked))
        box.toggled.connect(lambda _: self._draw())
        self._controls.addWidget(box)
        return box

    def _add_choice(self, names: Sequence[str], first: int) -> QtWidgets.QComboBox:
        choice = QtWidgets.QComboBox()
        choice.addItems(names)
        choice.setCurrentIndex(first)
        choice.currentIndexChanged.connect(lambda _: self._draw())
        self._controls.addWidget(choice)
        return choice

    def _add_slider(self, feed: FileFeed) -> QtWidgets.QSlider:
        slider = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        slider.setRange(0, int(np.ceil(feed.recording.duration)))
        slider.valueChanged.connect(lambda seconds: feed.seek(seconds))
        slider.valueChanged.connect(lambda _: self._draw())
        self.statusBar().addPermanentWidget(slider, 1)
        return slider
