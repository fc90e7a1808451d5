"""Noise, hum and artefacts, channel by channel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eegdsp._checks import positive
from eegdsp.analysis import _artifacts, _result
from eegdsp.analysis._hum import Hum, hum_notches, measure_hum
from eegdsp.analysis._inputs import Picks, band_edges, checked, named, pick, plain_name
from eegdsp.analysis._psd import welch
from eegdsp.analysis._result import Result, number, percent, row_names, table
from eegdsp.analysis._signals import (
    Floats,
    Mask,
    Span,
    band_sections,
    covering,
    flat_samples,
    lost_samples,
    runs,
    total_length,
    typical_length,
    usable_spans,
    zero_phase,
)
from eegdsp.recording import Recording

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = {
    "gap": "k",
    "flat": _result.GREY,
    "railed": "#D7191C",
    "shift": "#8E6BBF",
    "blink": _result.SKY,
    "muscle": _result.ORANGE,
}
_SHORTEST_SECONDS = 2
_SETTLING_SECONDS = 0.5
_HUM_SEEN_DB = 10
_TRACE_POINTS = 1200


class _Stretch(NamedTuple):
    kind: str
    start: float
    stop: float


class _Channel(NamedTuple):
    source: str
    name: str
    signal: Floats
    fs: float
    masks: dict[str, Mask]
    spans: list[Span]
    hums: dict[float, Hum]


@dataclass(frozen=True, eq=False, repr=False)
class Quality(Result):
    """One row for each channel of each recording. What could not be measured is NaN.

    Attributes:
        offset: The median, in µV.
        rms, peak_to_peak: µV within `passband`, without the hum and the artefacts.
        mains: The frequency of the hum, in Hz; NaN unless it stands 10 dB out of the spectrum.
        hum: Its RMS in µV.
        hum_db: The height of its line over the spectrum around it.
        clean: The share of the time that no artefact covers.
        artifacts: For each row, tuples (kind, start, stop) in seconds. The kinds are "gap",
            "flat", "railed", "shift", "blink" and "muscle".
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
        header = ["channel", "artefacts", "clean", "offset µV", "RMS µV", "p-p µV", "mains Hz"]
        header += ["hum µV", "hum dB"]
        rows = [
            [
                name,
                self._summary(row),
                percent(self.clean[row]),
                number(self.offset[row], 0),
                number(self.rms[row]),
                number(self.peak_to_peak[row]),
                number(self.mains[row], 2),
                number(self.hum[row]),
                number(self.hum_db[row], 0),
            ]
            for row, name in enumerate(row_names(self.recording_names, self.channel_names))
        ]
        if len(set(self.recording_names)) > 1:
            header.append("hum vs first")
            first: dict[str, int] = {}
            for row, name in enumerate(self.channel_names):
                base = first.setdefault(plain_name(name), row)
                known = base != row and self.mains[base] > 0 and self.hum[row] >= 0
                level = self.hum[row] / self.hum[base] if known else np.nan
                rows[row].append(
                    f"{round(20 * np.log10(level), 1) + 0:+.1f} dB"
                    if level > 0
                    else "gone"
                    if known
                    else "-"
                )
        low, high = self.passband
        title = f"Noise in {low:g}-{high:g} Hz without hum and artefacts; hum as RMS"
        return f"{title}\n\n{table(header, rows, names=2)}"

    def _summary(self, row: int) -> str:
        parts = []
        for kind in _KINDS:
            lengths = [each.stop - each.start for each in self.artifacts[row] if each.kind == kind]
            if lengths and kind in ("shift", "blink"):
                parts.append(f"{kind} ×{len(lengths)}")
            elif lengths:
                parts.append(f"{kind} {sum(lengths):.1f} s")
        return ", ".join(parts) or "none"

    def _draw(self, figure: Figure) -> None:
        from matplotlib.patches import Patch

        names = row_names(self.recording_names, self.channel_names)
        figure.set_size_inches(10, 1.4 + 1.8 * _result.rows_height(len(names)))
        traces, noise, hum = figure.subplots(1, 3, width_ratios=[6, 1, 1], sharey=True)
        usual = self.rms[self.rms > 0]
        spacing = float(f"{16 * np.median(usual):.1g}") if len(usual) else 100
        for row, (times, lows, highs) in enumerate(self._traces):
            lows, highs = (row - np.clip(edge / spacing, -0.5, 0.5) for edge in (lows, highs))
            traces.fill_between(times, lows, highs, color="0.2", linewidth=0.4, zorder=2)
            for kind, color in _KINDS.items():
                bars = [(a, b - a) for found, a, b in self.artifacts[row] if found == kind]
                traces.broken_barh(bars, (row - 0.45, 0.9), color=color, alpha=0.55, lw=0.5)
        _result.name_rows(traces, names)
        traces.set(xlabel="Time (s)", xlim=(0, max(trace[0, -1] for trace in self._traces)))
        traces.set_title("{:g}–{:g} Hz; {:g} µV between rows".format(*self.passband, spacing))
        _draw_bars(noise, "Noise", self.rms, _result.BLUE)
        _draw_bars(hum, "Hum", self.hum, _result.GREEN)
        keys = [Patch(color=color, alpha=0.55, label=kind) for kind, color in _KINDS.items()]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))


def _draw_bars(axes: Axes, title: str, values: Floats, color: str) -> None:
    bars = axes.barh(range(len(values)), np.nan_to_num(values), height=0.6, color=color)
    size = 8 if len(values) <= 16 else 6
    axes.bar_label(bars, [number(value) for value in values], padding=2, fontsize=size)
    axes.set(title=title, xlabel="µV RMS", xlim=(0, 1.6 * np.nan_to_num(values).max() or 1))
    axes.tick_params(left=False)


def quality(
    recordings: Recording | Mapping[str, Recording],
    *,
    picks: Picks = None,
    mains: float | None = None,
    passband: tuple[float, float] = (1, 45),
) -> Quality:
    """Measure noise and hum, and find the artefacts. Give it unfiltered recordings.

    Args:
        recordings: One, or several by name, to be shown side by side.
        picks: The names of the channels to use; by default all.
        mains: Where to look for hum, in Hz; by default the stronger of 50 and 60.
        passband: The band, in Hz, in which noise is measured.
    """
    candidates = (50.0, 60.0) if mains is None else (positive("mains", mains),)
    surveys = []
    for source, given in named(recordings).items():
        recording = pick(checked(given, seconds=_SHORTEST_SECONDS, fs=20), picks)
        passband = band_edges("passband", passband, recording.fs)
        surveys.append(_survey(source, recording, candidates))
    channels = [channel for survey in surveys for channel in survey]
    # A notched recording has no hum of its own to go by, so it follows the others.
    overall = _strongest_mains(channels) or candidates[0]
    nominals = [
        hertz for each in surveys for hertz in [_strongest_mains(each) or overall] * len(each)
    ]
    hums = [each.hums.get(hertz, Hum()) for each, hertz in zip(channels, nominals, strict=True)]
    rms, peak_to_peak, clean, artifacts, traces = zip(
        *(_inspect(*pair, passband) for pair in zip(channels, nominals, strict=True)), strict=True
    )
    return Quality(
        recording_names=tuple(channel.source for channel in channels),
        channel_names=tuple(channel.name for channel in channels),
        passband=passband,
        offset=np.array([np.median(channel.signal) for channel in channels]),
        rms=np.array(rms),
        peak_to_peak=np.array(peak_to_peak),
        mains=np.array([hum.frequency if hum.db >= _HUM_SEEN_DB else np.nan for hum in hums]),
        hum=np.array([hum.rms for hum in hums]),
        hum_db=np.array([hum.db for hum in hums]),
        clean=np.array(clean),
        artifacts=artifacts,
        _traces=traces,
    )


def _survey(source: str, recording: Recording, candidates: Sequence[float]) -> list[_Channel]:
    fs, channels = recording.fs, []
    lost = lost_samples(recording.gaps, recording.data.shape[1])
    for name, signal in zip(recording.channel_names, recording.data, strict=True):
        masks = {"gap": lost, **_artifacts.stuck(signal, fs, lost)}
        shortest = int(_SHORTEST_SECONDS * fs)
        spans, hums = usable_spans(recording, shortest, flat_samples(signal, fs)), {}
        if length := min(round(4 * fs), typical_length(spans)):
            whole = [span for span in spans if total_length([span]) >= length]
            frequencies, psd = welch(signal, fs, whole, length)
            hums = {hertz: measure_hum(frequencies, psd, hertz, fs) for hertz in candidates}
        channels.append(_Channel(source, name, signal, fs, masks, spans, hums))
    return channels


def _strongest_mains(channels: Sequence[_Channel]) -> float | None:
    lines = [(hum.db, hertz) for channel in channels for hertz, hum in channel.hums.items()]
    return max((line for line in lines if line[0] >= _HUM_SEEN_DB), default=(0, None))[1]


def _inspect(
    channel: _Channel, mains: float, passband: tuple[float, float]
) -> tuple[float, float, float, tuple[_Stretch, ...], Floats]:
    signal, fs, spans = channel.signal, channel.fs, channel.spans
    hum_stop, margin = hum_notches(mains, fs, passband[1]), round(_SETTLING_SECONDS * fs)
    settled = covering([(start + margin, stop - margin) for start, stop in spans], len(signal))
    shift = _artifacts.shifts(signal, fs, spans)
    masks = {
        **channel.masks,
        "shift": shift,
        "blink": _artifacts.blinks(signal, fs, spans) & ~shift,
        "muscle": _artifacts.muscle(signal, fs, spans, hum_stop) & settled & ~shift,
    }
    passing = np.any([masks[kind] for kind in ("railed", "shift", "blink", "muscle")], axis=0)
    sos = np.vstack([band_sections(*passband, fs), hum_stop])
    filtered = zero_phase(sos, signal, fs, spans)
    # A filter spreads an artefact over the time around it.
    near = covering([(start - margin, stop + margin) for start, stop in runs(passing)], len(signal))
    noise = filtered[settled & ~near] if (settled & ~near).any() else filtered[settled]
    stretches = [_Stretch(kind, a / fs, b / fs) for kind in masks for a, b in runs(masks[kind])]

    starts = np.unique(np.linspace(0, len(signal) - 1, _TRACE_POINTS).astype(int))
    filtered[~covering(spans, len(signal))] = np.nan
    envelope = [extreme.reduceat(filtered, starts) for extreme in (np.fmin, np.fmax)]
    return (
        float(noise.std()) if len(noise) else np.nan,
        float(np.ptp(noise)) if len(noise) else np.nan,
        1 - float(np.mean(passing | masks["gap"] | masks["flat"])),
        tuple(sorted(stretches, key=lambda stretch: stretch.start)),
        np.array([starts / fs, *envelope]),
    )
