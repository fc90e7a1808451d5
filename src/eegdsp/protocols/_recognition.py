"""Tells which protocols some bytes fit, by decoding them with each."""

from typing import NamedTuple

from eegdsp.protocols._decoder import Decoder
from eegdsp.protocols._frames import DecoderStats, Frames
from eegdsp.protocols._registry import PROTOCOLS


class Trial(NamedTuple):
    protocol: str
    frames: Frames
    stats: DecoderStats


def try_decoding(protocol: str, channels: int, sample: bytes) -> Trial:
    decoder = Decoder(protocol, channels=channels)
    frames = [decoder.feed(sample), decoder.flush()]
    joined = Frames.concatenate(frames) if decoder.stats.packets else frames[0]
    return Trial(protocol, joined, decoder.stats)


def best_trial(name: str, sample: bytes) -> Trial | None:
    """With the channel count that fits best, if any does."""
    protocol = PROTOCOLS[name]
    tried = protocol.trial_channels
    counts = protocol.channel_choices if tried is None else tried
    trials = (try_decoding(name, n, sample) for n in counts)
    best = max(trials, key=lambda trial: protocol.merit(trial.stats), default=None)
    return best if best and protocol.plausible(best.frames, best.stats, len(sample)) else None


def fitting_protocols(sample: bytes) -> list[Trial]:
    """The protocols that fit closely, best first, each with its best channel count."""
    fits = [trial for name in PROTOCOLS if (trial := best_trial(name, sample))]
    fits.sort(key=_decoded, reverse=True)
    others = [trial for trial in fits if not PROTOCOLS[trial.protocol].yields_to_others]
    if others and 4 * _decoded(others[0]) >= 3 * _decoded(fits[0]):
        fits = others
    return [trial for trial in fits if 2 * _decoded(trial) >= _decoded(fits[0])]


def _decoded(trial: Trial) -> int:
    return trial.stats.decoded_bytes
