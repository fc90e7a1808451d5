"""Noise, hum and artefacts, channel by channel."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from eegdsp._checks import positive
from eegdsp._names import Picks
from eegdsp.analysis import _artifacts
from eegdsp.analysis._filtering import zero_phase
from eegdsp.analysis._hum import Hum, hum_notches, measure_hum
from eegdsp.analysis._inputs import band_edges, checked, named, pick
from eegdsp.analysis._psd import welch
from eegdsp.analysis._results._quality import Quality, _Stretch, envelope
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
)
from eegdsp.recording import Recording

_SHORTEST_SECONDS = 2
_SETTLING_SECONDS = 0.5
_HUM_SEEN_DB = 10
_TOGETHER = 4  # Channels that are filtered at once fill a vector; more would only take memory.

# RMS, peak to peak, the clean share, the artefacts and the trace to draw.
_Figures = tuple[float, float, float, tuple[_Stretch, ...], Floats]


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
    hums: list[Hum] = []
    figures: list[_Figures] = []
    for survey, data in zip(surveys, signals, strict=True):
        nominal = _strongest_mains(survey) or overall
        hums += [channel.hums.get(nominal, Hum()) for channel in survey]
        scratch = np.empty(data[:_TOGETHER].shape)  # Fresh memory costs as much as filtering.
        for rows in _alike(survey):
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
    hums: dict[float, Hum]


def _survey(source: str, recording: Recording, candidates: Sequence[float]) -> list[_Channel]:
    fs, channels = recording.fs, []
    lost = lost_samples(recording.gaps, recording.data.shape[1])
    for name, signal in zip(recording.channel_names, recording.data, strict=True):
        masks = {"gap": lost, **_artifacts.stuck(signal, fs, lost)}
        shortest = int(_SHORTEST_SECONDS * fs)
        spans, hums = usable_spans(recording, shortest, flat_samples(signal, fs)), {}
        if length := min(round(4 * fs), typical_length(spans)):
            frequencies, psd = welch(signal, fs, spans, length)
            hums = {hertz: measure_hum(frequencies, psd, hertz, fs) for hertz in candidates}
        channels.append(_Channel(source, name, signal, fs, masks, spans, hums))
    return channels


def _strongest_mains(channels: Sequence[_Channel]) -> float | None:
    lines = [(hum.db, hertz) for channel in channels for hertz, hum in channel.hums.items()]
    return max((line for line in lines if line[0] >= _HUM_SEEN_DB), default=(0, None))[1]


def _alike(channels: Sequence[_Channel]) -> Iterator[slice]:
    """Small groups of neighbours that have the same spans."""
    for _, same in groupby(range(len(channels)), lambda row: channels[row].spans):
        rows = list(same)
        yield from (slice(row, min(row + _TOGETHER, rows[-1] + 1)) for row in rows[::_TOGETHER])


def _inspect(
    channels: Sequence[_Channel],
    signals: Floats,
    mains: float,
    passband: tuple[float, float],
    scratch: Floats,
) -> list[_Figures]:
    fs, spans = channels[0].fs, channels[0].spans
    hum_stop, scratch = hum_notches(mains, fs, passband[1]), scratch[: len(signals)]
    rows = zip(
        channels,
        _artifacts.blinks(signals, fs, spans, scratch),
        _artifacts.muscle(signals, fs, spans, hum_stop, scratch),
        zero_phase(signals, passband, fs, spans, hum_stop, into=scratch),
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
    passing = masks["railed"] | shift | masks["blink"] | masks["muscle"]
    # A filter spreads an artefact over the time around it.
    near = covering([(start - margin, stop + margin) for start, stop in runs(passing)], len(signal))
    quiet = settled & ~near
    noise = filtered[quiet if quiet.any() else settled]
    if len(noise):
        noise -= noise.mean()
    stretches = [_Stretch(kind, a / fs, b / fs) for kind in masks for a, b in runs(masks[kind])]
    filtered[~covering(spans, len(signal))] = np.nan
    return (
        float(np.sqrt(noise @ noise / len(noise))) if len(noise) else np.nan,
        float(np.ptp(noise)) if len(noise) else np.nan,
        1 - np.count_nonzero(passing | masks["gap"] | masks["flat"]) / len(signal),
        tuple(sorted(stretches, key=lambda stretch: stretch.start)),
        envelope(filtered, fs),
    )
