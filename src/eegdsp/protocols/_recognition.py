"""Tells which protocols some bytes fit, by decoding them with each."""

from typing import NamedTuple

import numpy as np

from eegdsp.protocols._decoder import Decoder, DecoderStats
from eegdsp.protocols._frames import Frames
from eegdsp.protocols._table import PROTOCOLS


class Trial(NamedTuple):
    protocol: str
    frames: Frames
    stats: DecoderStats


def try_decoding(protocol: str, channels: int, sample: bytes) -> Trial:
    decoder = Decoder(protocol, channels=channels)
    frames = [decoder.feed(sample), decoder.flush()]
    joined = Frames.concatenate(frames) if decoder.stats.packets else frames[0]
    return Trial(protocol, joined, decoder.stats)


def fitting_protocols(sample: bytes) -> list[Trial]:
    """The protocols that fit closely, best first, each with its best channel count."""
    trials = [
        max((try_decoding(name, n, sample) for n in _channel_counts(name)), key=_decoded)
        for name in PROTOCOLS
        if name not in ("cyton-daisy", "pcm16")
    ]
    fits = sorted((t for t in trials if _plausible(t, len(sample))), key=_decoded, reverse=True)
    # Any stream with a steady byte of C0 to CF in it passes for ADS1299 frames.
    others = [trial for trial in fits if trial.protocol != "ads1299"]
    if others and 4 * _decoded(others[0]) >= 3 * _decoded(fits[0]):
        fits = others
    return [trial for trial in fits if 2 * _decoded(trial) >= _decoded(fits[0])]


def _decoded(trial: Trial) -> int:
    return trial.stats.decoded_bytes


def _channel_counts(protocol: str) -> list[int]:
    # Node packets are accepted whatever their id, so one trial is enough.
    return [1] if protocol == "node" else list(PROTOCOLS[protocol].channel_choices)


def _plausible(trial: Trial, size: int) -> bool:
    frames, stats = trial.frames, trial.stats
    if trial.protocol not in ("openeeg-p3", "ads1299"):
        return stats.packets > 0 and 10 * stats.decoded_bytes >= size
    # So few bits are fixed in these two that other bytes, text among them, often pass for packets.
    if stats.packets < 8 or 2 * stats.decoded_bytes < size:
        return False
    if trial.protocol == "openeeg-p3":
        return bool(np.mean(np.diff(frames.aux["counter"]) == 1) > 0.5)
    steady_status = np.mean(~np.diff(list(frames.aux.values())).any(axis=0)) > 0.5
    return bool(steady_status and np.diff(frames.counts).any())
