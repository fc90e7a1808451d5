"""The viewer's plots."""

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp.live._viewer._scope import BANDS, Scope, band_powers
from eegdsp.streaming import Signals

with needs_extra("view"):
    from PySide6 import QtWidgets  # First, as pyqtgraph uses the Qt that is already loaded.

    # isort: split
    import pyqtgraph as pg

_BACKGROUND, _TEXT, _GAP = "#14171c", "#c8ccd4", "#e0525250"
_COLOURS = ("#61afef", "#e5c07b", "#98c379", "#e06c75", "#c678dd", "#56b6c2", "#d19a66", "#abb2bf")
_MOST_LABELS = 20
_TOP_FREQUENCY = 70
_FLOOR = 1e-6  # µV²/Hz: a flat channel has no logarithm.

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
        for label, text, time in zip(self.labels, texts, times, strict=True):
            label.setText(text)
            label.setPos(time, self._top)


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
