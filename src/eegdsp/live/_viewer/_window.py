"""The viewer's window and its plots."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp.live._viewer._scope import BANDS, LONGEST_SPAN, FileFeed, LiveFeed, Scope, band_powers
from eegdsp.streaming import Signals

with needs_extra("view"):
    from PySide6 import QtCore, QtWidgets  # First, as pyqtgraph uses the Qt that is already loaded.

    # isort: split
    import pyqtgraph as pg

_BACKGROUND, _TEXT, _GAP = "#14171c", "#c8ccd4", "#e0525250"
_COLOURS = ("#61afef", "#e5c07b", "#98c379", "#e06c75", "#c678dd", "#56b6c2", "#d19a66", "#abb2bf")
_MOST_LABELS = 20
_TOP_FREQUENCY = 70
_FLOOR = 1e-6  # µV²/Hz: a flat channel has no logarithm.
_FRAME_MILLISECONDS = 33
_SPECTRUM_PERIOD = 0.25
_SPANS = (1, 2, 5, 10, 20, LONGEST_SPAN)
_SCALES = (10, 20, 50, 100, 200, 500, 1000, 5000, 50_000)

pg.setConfigOptions(background=_BACKGROUND, foreground=_TEXT)


def _fix_in_place(plot: pg.PlotItem) -> None:
    plot.setMouseEnabled(x=False, y=False)
    plot.setMenuEnabled(False)
    plot.hideButtons()
    plot.disableAutoRange()
    for side in "left", "bottom":
        plot.getAxis(side).enableAutoSIPrefix(False)
        plot.getAxis(side).setStyle(maxTickLevel=1)


class Curve(QtWidgets.QGraphicsPathItem):
    """A line that Qt draws by itself. pyqtgraph's own curves run Python at each repaint."""

    def __init__(self, plot: pg.PlotItem, colour: str, connect: str = "all") -> None:
        super().__init__()
        self.setPen(pg.mkPen(colour, width=0))  # A hairline, whose bounds cost nothing to find.
        self._connect = connect
        self.draw(np.empty(0), np.empty(0))
        plot.getViewBox().addItem(self, ignoreBounds=True)

    def draw(self, x: Signals, y: Signals) -> None:
        self.points = x, y
        self.setPath(pg.arrayToQPath(x, y, self._connect, finiteCheck=False))


def _curves(plot: pg.PlotItem, channels: int) -> list[Curve]:
    return [Curve(plot, _COLOURS[channel % len(_COLOURS)]) for channel in range(channels)]


class TracePlot:
    """One lane a channel, with events as lines and gaps as red bands."""

    def __init__(self, scope: Scope) -> None:
        self._scope, self.widget = scope, pg.PlotWidget()
        self._plot = self.widget.getPlotItem()
        _fix_in_place(self._plot)
        channels = len(scope.channel_names)
        self._lanes = -np.arange(channels)[:, np.newaxis]
        self._bottom, self._top = -channels + 0.1, 0.9
        self._plot.setYRange(self._bottom, self._top, padding=0)
        self._plot.setLabel("bottom", "Time (s)")
        names = [(-lane, name) for lane, name in enumerate(scope.channel_names)]
        self._plot.getAxis("left").setTicks([names, []])
        self.gaps = pg.BarGraphItem(x0=[], x1=[], y0=self._bottom, y1=self._top, pen=_GAP)
        self.gaps.setOpts(brush=_GAP)
        self._plot.addItem(self.gaps)
        self.events = Curve(self._plot, "#6b7280", "pairs")
        self.curves = _curves(self._plot, channels)
        self.labels: list[pg.TextItem] = []

    def draw(self, span: float, microvolts: float) -> None:
        """`microvolts` either side of a channel's mean fill its lane. More runs over, uncut."""
        scope = self._scope
        end = max(scope.position / scope.fs, span)
        self._plot.setXRange(end - span, end, padding=0)
        times, values = scope.traces(span, max(self.widget.width(), 1))
        if times.size:
            values = (values - values.mean(axis=1, keepdims=True)) / (2 * microvolts) + self._lanes
        for curve, trace in zip(self.curves, values, strict=True):
            curve.draw(times, trace)

        starts, lengths = np.reshape(scope.gaps, (-1, 2)).T / scope.fs
        self.gaps.setOpts(x0=starts, x1=starts + lengths)
        shown = [event for event in scope.events if event.sample / scope.fs >= end - span]
        onsets = np.array([event.sample for event in shown]) / scope.fs
        self.events.draw(np.repeat(onsets, 2), np.tile([self._bottom, self._top], len(shown)))
        self._label([event.label for event in shown[-_MOST_LABELS:]], onsets[-_MOST_LABELS:])

    def _label(self, texts: list[str], times: Signals) -> None:
        while len(self.labels) > len(texts):
            self._plot.removeItem(self.labels.pop())
        while len(self.labels) < len(texts):
            self.labels.append(pg.TextItem(color=_TEXT, anchor=(0, 0)))
            self._plot.addItem(self.labels[-1])
        for label, text, onset in zip(self.labels, texts, times, strict=True):
            label.setText(text)
            label.setPos(onset, self._top)


class SpectrumPlots:
    """The spectrum of the last seconds, above their band powers."""

    def __init__(self, scope: Scope) -> None:
        self._scope, self.widget = scope, pg.GraphicsLayoutWidget()
        self._spectrum, self._bands = self.widget.addPlot(0, 0), self.widget.addPlot(1, 0)
        for plot in self._spectrum, self._bands:
            _fix_in_place(plot)
            plot.getAxis("left").setWidth(52)
        self._spectrum.setLabels(left="Power density (dB µV²/Hz)", bottom="Frequency (Hz)")
        self._spectrum.setRange(xRange=(0, min(_TOP_FREQUENCY, scope.fs / 2)), yRange=(-30, 40))
        self.curves = _curves(self._spectrum, len(scope.channel_names))

        self._bands.setLabels(left="Band power (µV²)")
        self._bands.setXRange(-0.5, len(BANDS) - 0.5)
        self._bands.getAxis("bottom").setTicks([list(enumerate(BANDS)), []])
        self.bars = pg.BarGraphItem(
            x=range(len(BANDS)), height=0, width=0.7, brushes=_COLOURS[: len(BANDS)], pen=None
        )
        self._bands.addItem(self.bars)

    def draw(self, chosen: slice) -> None:
        """The chosen channels' spectra, and the mean of their band powers."""
        if (spectrum := self._scope.spectrum()) is None:
            return
        frequencies, density = spectrum
        shown = frequencies <= _TOP_FREQUENCY
        decibels = 10 * np.log10(np.maximum(density[:, shown], _FLOOR))
        for channel, curve in enumerate(self.curves):
            curve.setVisible(channel in range(len(self.curves))[chosen])
            curve.draw(frequencies[shown], decibels[channel])
        # The ranges move in large steps, so that the axes hold still while the signal changes.
        top = max(40, 20 * np.ceil(decibels[chosen].max() / 20))
        self._spectrum.setYRange(-30, top)
        powers = band_powers(frequencies, density[chosen].mean(axis=0))
        self.bars.setOpts(height=powers)
        self._bands.setYRange(0, 100 * 2 ** np.ceil(np.log2(max(*powers, 25) / 100)), padding=0.02)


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
