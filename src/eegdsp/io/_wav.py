"""WAV files from sound-card rigs."""

import struct
import warnings
from collections.abc import Iterator
from typing import IO

import numpy as np

from eegdsp import devices
from eegdsp._checks import warn
from eegdsp.devices import family_of
from eegdsp.io._options import Options
from eegdsp.io._reading import Unit, choose_rate, decisions
from eegdsp.streaming import Block, RailCounter, Source, Timeline, block_length

_FULL_SCALE = 2**15


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"


def read_wav(file: IO[bytes], options: Options) -> Source:
    from scipy.io import wavfile

    options.refuse_all_but(["unit"] if options.unit == "counts" else [], "a WAV file")
    device = options.device
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            stated, samples = wavfile.read(file)
    except (ValueError, struct.error, UnboundLocalError, ZeroDivisionError) as error:
        raise ValueError(f"cannot read it as WAV: {error}") from error
    if any("EOF" in str(warning.message) for warning in caught):
        warn("the WAV file is shorter than its header says")
    signals = np.atleast_2d(samples.T)
    if device and not family_of(device).is_sound_card:
        raise ValueError(f"a WAV file comes from a sound card, not from {device.name}")
    chosen = choose_rate(stated or None, options)
    rate = chosen.fs
    card = devices.get(device or "soundcard", fs=rate)
    if card.channels != len(signals):
        card = devices.get(card, channels=len(signals))
    rails = RailCounter(card, card.channels)

    # Whatever the sample format, full scale is that of 16-bit counts.
    kind, bits = signals.dtype.kind, 8 * signals.itemsize
    middle = 2 ** (bits - 1) if kind == "u" else 0
    to_counts = _FULL_SCALE if kind == "f" else _FULL_SCALE / 2 ** (bits - 1)

    def blocks() -> Iterator[Block]:
        timeline, step = Timeline(card.channels, rate), block_length(card.channels)
        for start in range(0, signals.shape[1], step):
            counts = (signals[:, start : start + step].astype(np.float64) - middle) * to_counts
            rails.add(counts + (to_counts - 1) * (counts > 0) if kind == "u" else counts)
            yield from timeline.extend(card.to_microvolts(counts))

    names, length = card.channel_names, signals.shape[1]
    source = Source("WAV", rate, names, blocks(), card, clipped=rails.totals, samples=length)
    source.decisions = decisions(chosen, Unit(["counts"], "layout"))
    return source
