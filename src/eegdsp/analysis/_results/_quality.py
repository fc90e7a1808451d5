"""What `quality` returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegdsp._names import plain_name
from eegdsp.analysis._inputs import row_names
from eegdsp.analysis._results import Result, numbers, percents, table
from eegdsp.analysis._results._drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    SKY,
    Axes,
    Figure,
    name_rows,
    rows_height,
)
from eegdsp.analysis._signals import Floats

_KINDS = {
    "gap": "k",
    "flat": GREY,
    "railed": "#D7191C",
    "shift": "#8E6BBF",
    "blink": SKY,
    "muscle": ORANGE,
}
_TRACE_POINTS = 1200


class _Stretch(NamedTuple):
    kind: str
    start: float
    stop: float


@dataclass(frozen=True, eq=False, repr=False)
class Quality(Result):
    """What `quality` returns: one row for each channel of each recording.

    What could not be measured is NaN.

    Attributes
    ----------
    recording_names : tuple of str
        The recording of each row. It is "" for a recording that was given without a name.
    channel_names : tuple of str
        The channel of each row.
    passband : (float, float)
        The band in which noise was measured, in Hz.
    offset : ndarray, shape (rows,)
        The median of the signal in µV.
    rms, peak_to_peak : ndarray, shape (rows,)
        The noise within `passband` in µV, without the hum and the artefacts.
    mains : ndarray, shape (rows,)
        The frequency of the hum in Hz, or NaN unless it stands 10 dB out of the spectrum.
    hum : ndarray, shape (rows,)
        The RMS of the hum in µV.
    hum_db : ndarray, shape (rows,)
        The height of the hum's line over the spectrum around it, in dB.
    clean : ndarray, shape (rows,)
        The share of the time, from 0 to 1, that no artefact covers.
    artifacts : tuple
        For each row, named tuples ``(kind, start, stop)`` with times in seconds. The kinds are
        "gap", "flat", "railed", "shift", "blink" and "muscle".
    """

    recording_names: tuple[str, ...]
    channel_names: tuple[str, ...]
    passband: tuple[float, float]
    offset: Floats
    rms: Floats
    peak_to_peak: Floats
    mains: Floats
    hum: Floats
    hum_db: Floats
    clean: Floats
    artifacts: tuple[tuple[_Stretch, ...], ...]
    _traces: tuple[Floats, ...]

    def _report(self) -> str:
        columns = [
            ["channel", *row_names(self.recording_names, self.channel_names)],
            ["artefacts", *map(_summary, self.artifacts)],
            ["clean", *percents(self.clean)],
            ["offset µV", *numbers(self.offset, 0)],
            ["RMS µV", *numbers(self.rms)],
            ["p-p µV", *numbers(self.peak_to_peak)],
            ["mains Hz", *numbers(self.mains, 2)],
            ["hum µV", *numbers(self.hum)],
            ["hum dB", *numbers(self.hum_db, 0)],
        ]
        if len(set(self.recording_names)) > 1:
            columns.append(["hum vs first", *map(self._hum_change, range(len(self.hum)))])
        low, high = self.passband
        title = f"Noise in {low:g}-{high:g} Hz without hum and artefacts; hum as RMS"
        return f"{title}\n\n{table(*columns, names=2)}"

    def _hum_change(self, row: int) -> str:
        names = [plain_name(name) for name in self.channel_names]
        first = names.index(names[row])
        if not (first != row and self.mains[first] > 0 and self.hum[row] >= 0):
            return "-"
        level = self.hum[row] / self.hum[first]
        return f"{round(20 * np.log10(level), 1) + 0:+.1f} dB" if level > 0 else "gone"

    def _draw(self, figure: Figure) -> None:
        from matplotlib.patches import Patch

        names = row_names(self.recording_names, self.channel_names)
        figure.set_size_inches(10, 1.4 + 1.8 * rows_height(len(names)))
        traces, noise, hum = figure.subplots(1, 3, width_ratios=[6, 1, 1], sharey=True)
        usual = self.rms[self.rms > 0]
        spacing = float(f"{16 * np.median(usual):.1g}") if len(usual) else 100
        for row, (times, lows, highs) in enumerate(self._traces):
            lows, highs = (row - np.clip(edge / spacing, -0.5, 0.5) for edge in (lows, highs))
            traces.fill_between(times, lows, highs, color="0.2", linewidth=0.4, zorder=2)
            for kind, color in _KINDS.items():
                bars = [(a, b - a) for found, a, b in self.artifacts[row] if found == kind]
                traces.broken_barh(bars, (row - 0.45, 0.9), color=color, alpha=0.55, lw=0.5)
        name_rows(traces, names)
        traces.set(xlabel="Time (s)", xlim=(0, max(trace[0, -1] for trace in self._traces)))
        traces.set_title("{:g}–{:g} Hz; {:g} µV between rows".format(*self.passband, spacing))
        _draw_bars(noise, "Noise", self.rms, BLUE)
        _draw_bars(hum, "Hum", self.hum, GREEN)
        keys = [Patch(color=color, alpha=0.55, label=kind) for kind, color in _KINDS.items()]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))


def _summary(stretches: tuple[_Stretch, ...]) -> str:
    parts = []
    for kind in _KINDS:
        if lengths := [each.stop - each.start for each in stretches if each.kind == kind]:
            amount = f"×{len(lengths)}" if kind in ("shift", "blink") else f"{sum(lengths):.1f} s"
            parts.append(f"{kind} {amount}")
    return ", ".join(parts) or "none"


def _draw_bars(axes: Axes, title: str, values: Floats, color: str) -> None:
    bars = axes.barh(range(len(values)), np.nan_to_num(values), height=0.6, color=color)
    size = 8 if len(values) <= 16 else 6
    axes.bar_label(bars, numbers(values), padding=2, fontsize=size)
    axes.set(title=title, xlabel="µV RMS", xlim=(0, 1.6 * np.nan_to_num(values).max() or 1))
    axes.tick_params(left=False)


def envelope(signal: Floats, fs: float) -> Floats:
    """The times, lows and highs to draw."""
    starts = np.unique(np.linspace(0, len(signal) - 1, _TRACE_POINTS).astype(int))
    return np.array([starts / fs, *(edge.reduceat(signal, starts) for edge in (np.fmin, np.fmax))])
