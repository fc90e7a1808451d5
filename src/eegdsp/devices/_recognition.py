"""Tells from its bytes which board a capture came from."""

from typing import NamedTuple

import numpy as np

from eegdsp.devices._device import Device
from eegdsp.devices._profiles import get
from eegdsp.protocols import Decoder, DecoderStats, Frames
from eegdsp.protocols._table import PROTOCOLS

SAMPLE_BYTES = 65536

_PROFILES = {
    "openeeg-p2": "modulareeg",
    "openeeg-p3": "modulareeg-p3",
    "cyton": "cyton",
    "ads1299": "cyton",
    "thinkgear": "mindwave",
    "nctu16": "nctu16",
    "veerg": "veerg",
    "node": "node",
}
_FEWEST_WEAK_PACKETS = 8
_FEWEST_TO_TELL_A_DAISY = 16
_NODE_STEP = 1024  # bytes


class _Trial(NamedTuple):
    protocol: str
    frames: Frames
    stats: DecoderStats


def candidates(data: bytes) -> list[Device]:
    """The boards that the first SAMPLE_BYTES fit, best first. More than one means ambiguous."""
    sample = bytes(data[:SAMPLE_BYTES])
    trials = [
        max((_try(name, n, sample) for n in _channel_counts(name)), key=_decoded)
        for name in _PROFILES
    ]
    fits = sorted((t for t in trials if _plausible(t, len(sample))), key=_decoded, reverse=True)
    # Any stream with a steady byte of C0 to CF in it passes for ADS1299 frames.
    if len(fits) > 1:
        others = [trial for trial in fits if trial.protocol != "ads1299"]
        fits = others if 4 * _decoded(others[0]) >= 3 * _decoded(fits[0]) else fits
    close = [trial for trial in fits if 2 * _decoded(trial) >= _decoded(fits[0])]
    return [device for trial in close for device in _devices(trial, sample)]


def recognize(data: bytes) -> Device:
    """The one board that these bytes fit."""
    found = candidates(data)
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(f"these bytes could be {_either(found)}; choose one with --device")
    raise ValueError(
        "no valid packets of any known protocol; check the baud rate, or name the board with "
        "--device (see eegdsp devices)"
    )


def no_packets_message(data: bytes, device: Device) -> str:
    """Why `device` decodes nothing from these bytes, and what they do look like."""
    start = f"No valid packets for {device.name} ({device.protocol}, {device.channels} channels)"
    if not data:
        return f"{start}: there are no bytes"
    found = [
        other
        for other in candidates(data)
        if (other.protocol, other.channels) != (device.protocol, device.channels)
    ]
    if found:
        return f"{start}: these bytes look like {_either(found)}"
    advice = f"is the port at {device.baud} baud, and is" if device.baud else "is"
    return f"{start}, nor of any other known protocol: {advice} this the right board?"


def mistaken_cyton(data: bytes, device: Device) -> str | None:
    """The other Cyton, if the bytes are clearly its: they would decode into the wrong signal."""
    if not device.protocol.startswith("cyton"):
        return None
    sample = bytes(data[:SAMPLE_BYTES])
    found = _cyton_or_daisy(_try("cyton", 8, sample).frames, sample, alike=0.95)
    return None if device.protocol in found else found[0]


def _either(found: list[Device]) -> str:
    return " or ".join(f"{d.name} ({d.protocol}, {d.channels} channels)" for d in found)


def _channel_counts(protocol: str) -> list[int]:
    # Node packets are accepted whatever their id, so one trial is enough.
    return [1] if protocol == "node" else list(PROTOCOLS[protocol].channel_choices)


def _try(protocol: str, channels: int, sample: bytes) -> _Trial:
    decoder = Decoder(protocol, channels=channels)
    frames = [decoder.feed(sample), decoder.flush()]
    joined = Frames.concatenate(frames) if decoder.stats.packets else frames[0]
    return _Trial(protocol, joined, decoder.stats)


def _decoded(trial: _Trial) -> int:
    return trial.stats.decoded_bytes


def _plausible(trial: _Trial, size: int) -> bool:
    frames, stats = trial.frames, trial.stats
    if trial.protocol not in ("openeeg-p3", "ads1299"):
        return stats.packets > 0 and 10 * stats.decoded_bytes >= size
    # So few bits are fixed in these two that other bytes, text among them, often pass for packets.
    if stats.packets < _FEWEST_WEAK_PACKETS or 2 * stats.decoded_bytes < size:
        return False
    if trial.protocol == "openeeg-p3":
        return bool(np.mean(np.diff(frames.aux["counter"]) == 1) > 0.5)
    steady_status = np.mean(~np.diff(list(frames.aux.values())).any(axis=0)) > 0.5
    return bool(steady_status and np.diff(frames.counts).any())


def _devices(trial: _Trial, sample: bytes) -> list[Device]:
    frames, profile = trial.frames, _PROFILES[trial.protocol]
    if trial.protocol == "cyton":
        return [get(name) for name in _cyton_or_daisy(frames, sample)]
    if trial.protocol == "node":
        return [_nodes(sample)]
    channels = len(frames.counts)
    if trial.protocol == "ads1299":
        bare = get(profile, name="ads1299", protocol="ads1299", start_command=b"", stop_command=b"")
        return [get(bare, channels=channels)]
    if trial.protocol == "openeeg-p2" and np.median(frames.aux["switches"]) == 1:
        profile = "olimex"  # Its sketch sends 1; a ModularEEG at rest sends 15.
    return [get(profile, channels=channels)]


def _nodes(sample: bytes) -> Device:
    """Listens for every id until the first frames come out: so wide a decoder is costly."""
    decoder = Decoder("node", channels=PROTOCOLS["node"].channel_choices[-1])
    for start in range(0, len(sample), _NODE_STEP):
        first = decoder.feed(sample[start : start + _NODE_STEP])
        if len(first):
            break
    rates = np.hstack([frames.aux["rate"] for frames in (first, decoder.flush())]).max(axis=1)
    last = int(np.flatnonzero(rates)[-1])
    return get("node", channels=last + 1, fs=int(rates[last]))


def _cyton_or_daisy(frames: Frames, sample: bytes, *, alike: float = 1.25) -> list[str]:
    """Both send the same packets, but a Daisy's alternate between two sets of electrodes.

    It is a Cyton if neighbours differ by less than `alike` times what packets two apart do.
    """
    if b"On Daisy ADS1299" in sample:
        return ["cyton-daisy"]
    if b"On Board ADS1299" in sample:
        return ["cyton"]
    counts = frames.counts.astype(np.float64)
    if len(frames) >= _FEWEST_TO_TELL_A_DAISY:
        next_one, next_but_one = (
            np.median(np.abs(counts[:, lag:] - counts[:, :-lag]).sum(axis=0)) for lag in (1, 2)
        )
        if next_one > 2 * next_but_one:
            return ["cyton-daisy"]
        if 0 < next_one < alike * next_but_one:
            return ["cyton"]
    return ["cyton", "cyton-daisy"]
