"""What `calibrate` returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegdsp.analysis._results import Result, number, numbers, table
from eegdsp.analysis._results._drawing import (
    COLORS,
    GREY,
    SKY,
    Figure,
    decades,
    name_rows,
    rows_height,
)
from eegdsp.analysis._signals import Floats


class _Tone(NamedTuple):
    detected: bool
    frequency: float
    peak_to_peak: float  # of the fundamental; an upper bound unless detected
    offset: float
    trace: Floats
    spectrum: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result):
    """What `calibrate` returns: one value for each channel.

    Figures that the chosen test does not give are NaN.

    Attributes
    ----------
    channel_names : tuple of str
        The channels that were used.
    test : str
        "square", "sine", "impedance" or "cmrr".
    detected : tuple of bool
        Whether the test signal stands 13 dB out of the noise.
    frequency : ndarray, shape (channels,)
        The frequency of the signal as recorded, in Hz.
    peak_to_peak : ndarray, shape (channels,)
        The size of the signal as recorded, in µV.
    offset : ndarray, shape (channels,)
        The mean level in µV.
    gain : ndarray, shape (channels,)
        The recorded size over the applied one. ``(data - offset) / gain`` is the true signal.
    impedance : ndarray, shape (channels,)
        The impedance of the electrode in ohms.
    cmrr : ndarray, shape (channels,)
        The common-mode rejection ratio in dB. Where nothing is `detected`, it is a lower bound.
    """

    channel_names: tuple[str, ...]
    test: str
    detected: tuple[bool, ...]
    frequency: Floats
    peak_to_peak: Floats
    offset: Floats
    gain: Floats
    impedance: Floats
    cmrr: Floats
    _tones: tuple[_Tone, ...]

    def _figures(self) -> tuple[str, Floats, list[str]]:
        if self.test == "impedance":
            return "impedance kohm", self.impedance / 1000, numbers(self.impedance / 1000)
        if self.test == "cmrr":
            texts = [
                number(db, 1) if seen or np.isnan(db) else f"> {number(db, 1)}"
                for seen, db in zip(self.detected, self.cmrr, strict=True)
            ]
            return "CMRR dB", self.cmrr, texts
        return "gain", self.gain, numbers(self.gain, 3)

    def _report(self) -> str:
        title, _, texts = self._figures()
        return table(
            ["channel", *self.channel_names],
            ["test signal", *("found" if seen else "not found" for seen in self.detected)],
            ["Hz", *numbers(self.frequency, 2)],
            ["p-p µV", *numbers(self.peak_to_peak)],
            ["offset µV", *numbers(self.offset, 1)],
            [title, *texts],
            names=2,
        )

    def _draw(self, figure: Figure) -> None:
        height = rows_height(len(self.channel_names))
        figure.set_size_inches(9, 3.8 + height)
        grid = figure.add_gridspec(2, 2, height_ratios=[2.6, height])
        wave, lines, bars = map(figure.add_subplot, (grid[0, 0], grid[0, 1], grid[1, :]))
        rows = np.flatnonzero(self.detected if any(self.detected) else np.isfinite(self.cmrr))
        for row, color in zip(rows, COLORS, strict=False):
            tone = self._tones[row]
            wave.plot(1000 * tone.trace[0], tone.trace[1], color=color)
            lines.plot(*tone.spectrum, color=color, linewidth=0.9, label=self.channel_names[row])
        wave.set(xlabel="Time (ms)", ylabel="µV", title="Four cycles, less their mean")
        lines.set(xlabel="Frequency (Hz)", ylabel="µV peak to peak", title="Spectrum")
        decades(lines)
        lines.legend(loc="upper left", bbox_to_anchor=(1, 1))
        title, values, texts = self._figures()
        drawn = bars.barh(range(len(values)), np.nan_to_num(values), 0.6, color=SKY)
        texts = ["not found" if text == "-" else text for text in texts]
        bars.bar_label(drawn, texts, padding=6, bbox={"color": "w", "pad": 1})
        if title == "gain":
            bars.axvline(1, color=GREY, linestyle="--", linewidth=0.8)
        bars.set(xlabel=title[0].upper() + title[1:], xmargin=0.12)
        name_rows(bars, self.channel_names)
