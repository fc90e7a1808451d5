"""WAV files from sound-card rigs, read a block at a time."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import IO, NamedTuple

import numpy as np

from eegdsp import devices
from eegdsp._checks import warn
from eegdsp.devices import family_of
from eegdsp.io._options import (
    MAX_CHANNELS,
    Columns,
    Options,
    Unit,
    choose_rate,
    decisions,
    picked,
    picked_signals,
    scaler,
    unit_of,
    warn_of_made_up_scale,
)
from eegdsp.streaming import Engine, Signals, Source, block_length, in_counts, in_microvolts, placed

_FULL_SCALE = 2**15
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SEE_DS64 = 0xFFFFFFFF  # In RF64, the true size is in the chunk of that name.
_LONGEST_PADDING = 4096
_FASTEST = 1_000_000


class _Format(NamedTuple):
    order: str  # of bytes
    is_float: bool
    channels: int
    fs: int
    width: int  # bytes in a sample

    def numbers(self, data: bytes) -> Signals:
        """Shaped (channels, n). Integers of one byte are stored with 128 added."""
        if self.is_float or self.width in (2, 4, 8):
            stored = np.frombuffer(data, f"{self.order}{'f' if self.is_float else 'i'}{self.width}")
        elif self.width == 1:
            stored = np.frombuffer(data, np.uint8).astype(np.int16) - 128
        else:
            wide = np.zeros((len(data) // self.width, 8), np.uint8)
            high = slice(8 - self.width, 8) if self.order == "<" else slice(self.width)
            wide[:, high] = np.frombuffer(data, np.uint8).reshape(-1, self.width)
            stored = wide.view(f"{self.order}i8") >> (64 - 8 * self.width)
        return stored.reshape(-1, self.channels).T.astype(np.float64)


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"


def read_wav(file: IO[bytes], options: Options) -> Source:
    options.refuse_table_options("a WAV file")
    form, start, samples, start_time = _read_header(file)
    rate, device, channels = choose_rate(form.fs or None, options), options.device, form.channels
    from_card = options.unit in (None, "counts") and (not device or family_of(device).is_sound_card)
    if device and not from_card and not options.unit:
        raise ValueError(
            f"a WAV file comes from a sound card, not from {device.name}; "
            "if it holds that board's counts, give --unit counts (unit=)"
        )
    card = devices.get(device if device and from_card else "soundcard", fs=rate.fs)
    if card.channels != channels:
        card = devices.get(card, channels=channels)
    names = card.channel_names
    unit = unit_of(names, [""] * channels, options) if options.unit else Unit(["counts"], "layout")
    # Whatever the sample format, a card's full scale is that of 16-bit counts.
    to_counts = _FULL_SCALE if form.is_float else _FULL_SCALE / 2 ** (8 * form.width - 1)
    if from_card:
        warn_of_made_up_scale(card, options)
        low, high = card.rails  # The largest 8-bit sample is a whole step below the top rail.
        rails = low, high - (to_counts - 1) if form.width == 1 else high
        scaling = in_counts(replace(card, rails=rails), channels)
    else:
        scaling = in_microvolts(channels)
    engine = Engine(scaling, rate.fs)
    scaled = (lambda numbers: numbers * to_counts) if from_card else scaler(unit, device)

    def pieces() -> Iterator[tuple[Signals, None]]:
        step = block_length(channels)
        file.seek(start)
        for at in range(0, samples, step):
            wanted = min(step, samples - at) * channels * form.width
            if len(data := file.read(wanted)) < wanted:
                raise ValueError("the file became shorter while it was read")
            yield scaled(form.numbers(data)), None

    source = Source("WAV", rate.fs, names, placed(engine, pieces()), card if from_card else device)
    source.clipped, source.samples = engine.clipped if from_card else tuple, samples
    source.start_time = start_time
    if options.picks:
        source = picked(source, [names[row] for row in picked_signals(names, options.picks)])
    left_out = [name for name in names if name not in source.channel_names]
    source.decisions = decisions(rate, unit, Columns(source.channel_names, left_out=left_out))
    return source


def _read_header(file: IO[bytes]) -> tuple[_Format, int, int, datetime | None]:
    """The format, the byte at which the samples start, how many a channel has, and their time."""
    end = file.seek(0, 2)
    file.seek(0)
    order = ">" if file.read(12).startswith(b"RIFX") else "<"
    form = large_size = start_time = None
    while len(head := file.read(8)) == 8:
        (name, size), start = struct.unpack(f"{order}4sI", head), file.tell()
        if name == b"fmt ":
            form = _format(file.read(min(size, 40)), order)
        elif name == b"bext":  # Broadcast WAV, whose date and time may have any separators.
            with suppress(ValueError):
                digits = re.sub(rb"\D", b"", file.read(338)[320:]).decode()
                start_time = datetime.strptime(digits, "%Y%m%d%H%M%S")
        elif name == b"ds64":
            large_size = int.from_bytes(file.read(16)[8:], "little")
        elif name == b"data":
            if form is None:
                raise ValueError("the WAV header is damaged: no 'fmt' chunk precedes the samples")
            size = large_size if size == _SEE_DS64 and large_size is not None else size
            is_true = start + size <= end and _samples_end_at(file, start + size, end, order)
            samples = (size if is_true else end - start) // (form.channels * form.width)
            if not samples:
                raise ValueError("the file holds no samples")
            if not is_true:
                warn(
                    f"the WAV file is {'shorter' if start + size > end else 'longer'} than its "
                    "header says, as when a recording is interrupted: "
                    f"read the {samples:,} samples that it holds"
                )
            return form, start, samples, start_time
        file.seek(min(start + size + size % 2, end))
    raise ValueError("the WAV header is damaged or cut short: there is no 'data' chunk")


def _format(chunk: bytes, order: str) -> _Format:
    if len(chunk) < 16:
        raise ValueError("the WAV header is damaged or cut short: its 'fmt' chunk is too small")
    code, channels, fs, _, frame, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if code == _EXTENSIBLE and len(chunk) >= 28:
        (code,) = struct.unpack_from(f"{order}I", chunk, 24)
    if code not in (_PCM, _FLOAT):
        raise ValueError(f"the WAV file is compressed (format {code:#x}): save it as PCM")
    if not 1 <= channels <= MAX_CHANNELS:
        raise ValueError(f"the WAV header gives {channels} channels, not 1 to {MAX_CHANNELS}")
    if fs > _FASTEST:
        fs = 0  # The field is damaged, so the user is asked for the rate.
    width, rest = divmod(frame, channels)
    if rest or bits > 8 * width or width not in ((4, 8) if code == _FLOAT else range(1, 9)):
        raise ValueError(
            f"the WAV header is damaged: {channels} channels of {bits} bits do not make a frame "
            f"of {frame} bytes"
        )
    return _Format(order, code == _FLOAT, channels, fs, width)


def _samples_end_at(file: IO[bytes], at: int, end: int, order: str) -> bool:
    """Whether what follows is padding, a tag or another chunk, and not more samples."""
    file.seek(at)
    rest = file.read(_LONGEST_PADDING)
    if len(rest) < _LONGEST_PADDING and (len(rest) < 2 or not any(rest)):
        return True
    chunk = re.match(rb"(?s)\0?(?:ID3|TAG|LIST|[\w ]{4}(....))", rest)
    return bool(chunk and (not chunk[1] or at + struct.unpack(f"{order}I", chunk[1])[0] <= end))
