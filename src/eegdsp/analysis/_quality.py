"""Noise, hum and artefacts, channel by channel."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eegdsp._checks import positive
from eegdsp._names import Picks
from eegdsp.analysis import _artifacts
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
    runs,
    typical_length,
    usable_spans,
    zero_phase,
)
from eegdsp.recording import Recording

_SHORTEST_SECONDS = 2
_SETTLING_SECONDS = 0.5
_HUM_SEEN_DB = 10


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
    filtered = zero_phase(signal, passband, fs, spans, hum_stop)
    # A filter spreads an artefact over the time around it.
    near = covering([(start - margin, stop + margin) for start, stop in runs(passing)], len(signal))
    noise = filtered[settled & ~near] if (settled & ~near).any() else filtered[settled]
    stretches = [_Stretch(kind, a / fs, b / fs) for kind in masks for a, b in runs(masks[kind])]
    filtered[~covering(spans, len(signal))] = np.nan
    return (
        float(noise.std()) if len(noise) else np.nan,
        float(np.ptp(noise)) if len(noise) else np.nan,
        1 - float(np.mean(passing | masks["gap"] | masks["flat"])),
        tuple(sorted(stretches, key=lambda stretch: stretch.start)),
        envelope(filtered, fs),
    )
