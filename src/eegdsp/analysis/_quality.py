"""Noise, hum and artefacts, channel by channel."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from eegdsp._checks import positive
from eegdsp._names import Picks, plain_name
from eegdsp.analysis import _artifacts
from eegdsp.analysis._inputs import band_edges, checked, named, pick
from eegdsp.analysis._psd import welch
from eegdsp.analysis._result import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    SKY,
    Axes,
    Figure,
    Result,
    name_rows,
    numbers,
    percents,
    row_names,
    rows_height,
    table,
)
from eegdsp.analysis._signals import (
    Floats,
    Mask,
    Span,
    covering,
    flat_samples,
    lost_samples,
    median,
    runs,
    typical_length,
    usable_spans,
    zero_phase,
)
from eegdsp.recording import Recording

_KINDS = {
    "gap": "k",
    "flat": GREY,
    "railed": "#D7191C",
    "shift": "#8E6BBF",
    "blink": SKY,
    "muscle": ORANGE,
}
_TRACE_POINTS = 1200

_SHORTEST_SECONDS = 2
_SETTLING_SECONDS = 0.5
_HUM_SEEN_DB = 10
_BATCH_CHANNELS = 4  # Filtered at once, they fill a vector; more would only take memory.


class _Stretch(NamedTuple):
    kind: str
    start: float
    stop: float


# RMS, peak to peak, the clean share, the artefacts and the trace to draw.
_Figures = tuple[float, float, float, tuple[_Stretch, ...], Floats]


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


def _envelope(signal: Floats, fs: float) -> Floats:
    """The times, lows and highs to draw."""
    starts = np.unique(np.linspace(0, len(signal) - 1, _TRACE_POINTS).astype(int))
    return np.array([starts / fs, *(edge.reduceat(signal, starts) for edge in (np.fmin, np.fmax))])


class _Hum(NamedTuple):
    frequency: float = np.nan
    rms: float = np.nan
    db: float = np.nan


def quality(
    recordings: Recording | Mapping[str, Recording],
    *,
    picks: Picks = None,
    mains: float | None = None,
    passband: tuple[float, float] = (1, 45),
) -> Quality:
    """Measure the noise and the mains hum of each channel, and find its artefacts.

    Give it unfiltered recordings, since a filter hides what it looks for.

    Parameters
    ----------
    recordings : Recording or dict of str to Recording
        One recording, or several by name, to be shown side by side.
    picks : str or sequence of str, optional
        The names of the channels to use. By default all are used.
    mains : float, optional
        Where to look for hum, in Hz. By default it is the stronger of 50 and 60.
    passband : (float, float), default (1, 45)
        The band in which noise is measured, in Hz.

    Returns
    -------
    Quality
        One row for each channel of each recording.

    Raises
    ------
    TypeError
        If it is given an array or a path in place of a `Recording`.
    ValueError
        If an option is invalid, or a recording is shorter than 2 s or slower than 20 samples/s.

    Notes
    -----
    The thresholds are eegdsp's own, and those for shifts and blinks rise on a noisy channel.

    - "railed" is where samples pile up at the channel's highest or lowest value, or at a known
      board's limit.
    - "shift" is where the level moves by over 100 µV within 0.4 s, beyond its drift, and stays
      there.
    - "blink" is a deflection below 6 Hz, of 60 to 1000 µV and either sign, that lasts under 0.5 s.
    - "muscle" is where 25-45 Hz is over 5 µV RMS and 2.5 times the channel's median.

    Examples
    --------
    >>> from eegdsp import analysis
    >>> from eegdsp.simulation import SyntheticEEG
    >>> result = analysis.quality(SyntheticEEG(2, hum=60).recording(20))
    >>> result.mains.round(), result.hum.round()  # Hz, and µV RMS
    (array([50., 50.]), array([60., 60.]))
    """
    candidates = (50.0, 60.0) if mains is None else (positive("mains", mains),)
    surveys, signals = [], []
    for source, given in named(recordings).items():
        recording = pick(checked(given, seconds=_SHORTEST_SECONDS, fs=20), picks)
        passband = band_edges("passband", passband, recording.fs)
        surveys.append(_survey(source, recording, candidates))
        signals.append(recording.data)
    channels = [channel for survey in surveys for channel in survey]
    # A notched recording has no hum of its own to go by, so it follows the others.
    overall = _strongest_mains(channels) or candidates[0]
    hums: list[_Hum] = []
    figures: list[_Figures] = []
    for survey, data in zip(surveys, signals, strict=True):
        nominal = _strongest_mains(survey) or overall
        hums += [channel.hums.get(nominal, _Hum()) for channel in survey]
        scratch = np.empty(data[:_BATCH_CHANNELS].shape)  # Fresh memory costs as much as filtering.
        for rows in _batches(survey):
            figures += _inspect(survey[rows], data[rows], nominal, passband, scratch)
    rms, peak_to_peak, clean, artifacts, traces = zip(*figures, strict=True)
    return Quality(
        recording_names=tuple(channel.source for channel in channels),
        channel_names=tuple(channel.name for channel in channels),
        passband=passband,
        offset=np.array([median(channel.signal) for channel in channels]),
        rms=np.array(rms),
        peak_to_peak=np.array(peak_to_peak),
        mains=np.array([hum.frequency if hum.db >= _HUM_SEEN_DB else np.nan for hum in hums]),
        hum=np.array([hum.rms for hum in hums]),
        hum_db=np.array([hum.db for hum in hums]),
        clean=np.array(clean),
        artifacts=artifacts,
        _traces=traces,
    )


class _Channel(NamedTuple):
    source: str
    name: str
    signal: Floats
    fs: float
    masks: dict[str, Mask]
    spans: list[Span]
    hums: dict[float, _Hum]


def _survey(source: str, recording: Recording, candidates: Sequence[float]) -> list[_Channel]:
    fs, channels = recording.fs, []
    lost = lost_samples(recording.gaps, recording.data.shape[1])
    for name, signal in zip(recording.channel_names, recording.data, strict=True):
        masks = {"gap": lost, **_artifacts.stuck(signal, fs, lost)}
        shortest = int(_SHORTEST_SECONDS * fs)
        spans, hums = usable_spans(recording, shortest, flat_samples(signal, fs)), {}
        if length := min(round(4 * fs), typical_length(spans)):
            frequencies, psd = welch(signal, fs, spans, length)
            hums = {hertz: _measure_hum(frequencies, psd, hertz, fs) for hertz in candidates}
        channels.append(_Channel(source, name, signal, fs, masks, spans, hums))
    return channels


def _strongest_mains(channels: Sequence[_Channel]) -> float | None:
    lines = [(hum.db, hertz) for channel in channels for hertz, hum in channel.hums.items()]
    return max((line for line in lines if line[0] >= _HUM_SEEN_DB), default=(0, None))[1]


def _batches(channels: Sequence[_Channel]) -> Iterator[slice]:
    """Small groups of neighbours that have the same spans."""
    for _, same in groupby(range(len(channels)), lambda row: channels[row].spans):
        rows = list(same)
        for row in rows[::_BATCH_CHANNELS]:
            yield slice(row, min(row + _BATCH_CHANNELS, rows[-1] + 1))


def _inspect(
    channels: Sequence[_Channel],
    signals: Floats,
    mains: float,
    passband: tuple[float, float],
    scratch: Floats,
) -> list[_Figures]:
    fs, spans = channels[0].fs, channels[0].spans
    notches, scratch = _hum_notches(mains, fs, passband[1]), scratch[: len(signals)]
    rows = zip(
        channels,
        _artifacts.blinks(signals, fs, spans, scratch),
        _artifacts.muscle(signals, fs, spans, notches, scratch),
        zero_phase(signals, passband, fs, spans, notches, into=scratch),
        strict=True,
    )
    return [_figures(*row) for row in rows]


def _figures(channel: _Channel, blink: Mask, muscle: Mask, filtered: Floats) -> _Figures:
    signal, fs, spans = channel.signal, channel.fs, channel.spans
    margin = round(_SETTLING_SECONDS * fs)
    settled = covering([(start + margin, stop - margin) for start, stop in spans], len(signal))
    shift = _artifacts.shifts(signal, fs, spans)
    masks = {
        **channel.masks,
        "shift": shift,
        "blink": blink & ~shift,
        "muscle": muscle & settled & ~shift,
    }
    transient = masks["railed"] | shift | masks["blink"] | masks["muscle"]
    # A filter spreads an artefact over the time around it.
    near = covering([(a - margin, b + margin) for a, b in runs(transient)], len(signal))
    quiet = settled & ~near
    noise = filtered[quiet if quiet.any() else settled]
    if len(noise):
        noise -= noise.mean()
    stretches = [_Stretch(kind, a / fs, b / fs) for kind in masks for a, b in runs(masks[kind])]
    filtered[~covering(spans, len(signal))] = np.nan
    return (
        float(np.sqrt(noise @ noise / len(noise))) if len(noise) else np.nan,
        float(np.ptp(noise)) if len(noise) else np.nan,
        1 - np.count_nonzero(transient | masks["gap"] | masks["flat"]) / len(signal),
        tuple(sorted(stretches, key=lambda stretch: stretch.start)),
        _envelope(filtered, fs),
    )


def _alias(hertz: float, fs: float) -> float:
    return abs(hertz - fs * round(hertz / fs))


def _measure_hum(frequencies: Floats, psd: Floats, mains: float, fs: float) -> _Hum:
    nominal = _alias(mains, fs)
    distance = np.abs(frequencies - nominal)
    line, floor = distance <= 1.25, np.median(psd[(distance > 2) & (distance <= 6)])
    above = np.maximum(psd[line] - floor, 0)
    if nominal < 2 or not floor > 0:
        return _Hum()
    centre = float(np.average(frequencies[line], weights=above**2)) if above.any() else np.nan
    power = max(float(np.sum(psd[line] - floor)), 0) * frequencies[1]
    return _Hum(centre, np.sqrt(power), 10 * np.log10(max(psd[line].max() / floor, 1)))


def _hum_notches(mains: float, fs: float, top: float) -> Floats:
    """Notches for the hum and for those of its harmonics that lie below `top`."""
    from scipy.signal import butter

    lines = [_alias(mains, fs), *(n * mains for n in range(2, min(int(top / mains), 20) + 1))]
    notches = [
        butter(2, [line - 2, line + 2], "bandstop", fs=fs, output="sos")
        for line in lines
        if 2 < line < fs / 2 - 2
    ]
    return np.vstack([np.empty((0, 6)), *notches])
