"""The protocols that eegdsp knows, by name."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer, one_of
from eegdsp._native.host import thinkgear_packet
from eegdsp.protocols._described import Described
from eegdsp.protocols._frames import Aux, DecoderStats, Frames, Index, Rows
from eegdsp.protocols._lines import Lines
from eegdsp.protocols._protocol import (
    BYTE,
    INT16,
    INT24,
    INT32,
    Field,
    Number,
    Protocol,
    big_endian,
    integers,
    reading,
)


class P2(Protocol):
    """OpenEEG P2."""

    name = "openeeg-p2"
    default_channels, channel_choices = 6, range(1, 7)
    limits = (0, 1023)
    counter_period, counter = 256, Number(size=1)
    fields = (Field("switches", range(16), 15),)

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        return dict(zip(("counter", "switches"), fields, strict=True))


_SLOTS, _ID_SLOT, _SWITCH_SLOT = 8, 0, 4
_ID_TEXT = np.frombuffer(b"mEEGv1.0\0", np.uint8)


class P3(Protocol):
    """OpenEEG P3. Its aux byte takes turns in slots, by the counter."""

    name = "openeeg-p3"
    default_channels, channel_choices = 6, (2, 4, 6)
    limits = (0, 1023)
    counter_period, counter = 64, Number(size=1)
    fields = (Field("switches", range(16), 15),)
    weakly_framed = True

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        counter, byte = fields
        slot = counter % _SLOTS
        return {
            "counter": counter,
            "aux_byte": byte,
            **reading("id_text", byte.astype(np.uint8), index, slot == _ID_SLOT),
            **reading("switches", byte, index, slot == _SWITCH_SLOT),
        }

    def fields_to_send(self, codes: NDArray[np.uint8], counter: int) -> NDArray[np.uint8]:
        turn, slot = np.divmod(counter + np.arange(codes.shape[1]), _SLOTS)
        text = _ID_TEXT[turn % len(_ID_TEXT)]
        return np.asarray(
            np.select([slot == _ID_SLOT, slot == _SWITCH_SLOT], [text, codes]), np.uint8
        )

    def plausible(self, frames: Frames, stats: DecoderStats, size: int) -> bool:
        enough = super().plausible(frames, stats, size)
        return enough and bool(np.mean(np.diff(frames.aux["counter"]) == 1) > 0.5)


def _cyton_fields(packets: int) -> tuple[Field, ...]:
    stop_byte = Field("stop_byte", range(0xC0, 0xC7), 0xC0, rows=packets, first_code=0xC0)
    return stop_byte, Field("aux_bytes", BYTE, rows=6 * packets)


class Cyton(Protocol):
    """OpenBCI Cyton."""

    name = "cyton"
    default_channels, channel_choices = 8, (8,)
    limits = INT24
    counter_period, counter = 256, Number(size=1)
    fields = _cyton_fields(1)

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        packets = _cyton_aux(fields)
        return packets | _cyton_readings(packets, index)


class Daisy(Protocol):
    """A Cyton with a Daisy, which takes two packets a frame."""

    name = "cyton-daisy"
    default_channels, channel_choices = 16, (16,)
    limits = INT24
    counter_period, counter = 128, Number(size=1)
    fields = _cyton_fields(2)
    trial_channels = ()  # Its packets are a Cyton's; only the signal tells them apart.

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        even, odd = (_cyton_aux(half) for half in np.split(fields, 2))
        in_order = np.stack(np.split(fields, 2), axis=-1).reshape(len(fields) // 2, -1)
        return {
            "counter": even["counter"],
            **{name: np.vstack([even[name], odd[name]]) for name in ("stop_byte", "aux_bytes")},
            **_cyton_readings(_cyton_aux(in_order), index.repeat(2)),
        }


def _cyton_aux(fields: Rows) -> Aux:
    return {"counter": fields[0], "stop_byte": fields[1], "aux_bytes": fields[2:]}


def _cyton_readings(packets: Aux, index: Index) -> Aux:
    counter, payload, kind = packets["counter"], packets["aux_bytes"], packets["stop_byte"] - 0xC0
    words = payload[0::2] << 8 | payload[1::2]
    signed = words.astype(np.int16).astype(np.int32)
    # All zeros means that the accelerometer has no new reading.
    whole = (kind == 0) & words.any(axis=0)
    aux = reading("board_time", big_endian(payload[2:]), index, kind >= 3)
    for axis, letter in enumerate("xyz"):
        alone = ((kind == 3) | (kind == 4)) & (counter % 10 == 7 + axis)
        values = np.where(whole, signed[axis], signed[0])
        aux |= reading(f"accel_{letter}", values, index, whole | alone)
        sent = (kind == 1) | (kind == 2) | ((kind >= 5) & (axis == 0))
        aux |= reading(f"aux_word_{axis}", words[axis], index, sent)
    return aux


class Ads1299(Protocol):
    """Bare frames of the TI ADS1299."""

    name = "ads1299"
    default_channels, channel_choices = 8, (4, 6, 8)
    limits = INT24
    fields = (Field("lead_off_p", BYTE), Field("lead_off_n", BYTE), Field("gpio", range(16)))
    weakly_framed = True
    yields_to_others = True  # Any stream with a steady byte of C0 to CF in it passes for frames.

    def plausible(self, frames: Frames, stats: DecoderStats, size: int) -> bool:
        if not super().plausible(frames, stats, size):
            return False
        steady_status = np.mean(~np.diff(list(frames.aux.values())).any(axis=0)) > 0.5
        return bool(steady_status and np.diff(frames.counts).any())


# Name: code, the big-endian type of a value (u3 has 24 bits), values in a row.
_THINKGEAR_READINGS = {
    "battery": (0x01, "u1", 1),
    "poor_signal": (0x02, "u1", 1),
    "heart_rate": (0x03, "u1", 1),
    "attention": (0x04, "u1", 1),
    "meditation": (0x05, "u1", 1),
    "raw_8bit": (0x06, "u1", 1),
    "blink": (0x16, "u1", 1),
    "band_powers_float": (0x81, "f4", 8),
    "band_powers": (0x83, "u3", 8),
    "rr_interval": (0x86, "u2", 1),
}
_EEGDSP_READING = np.dtype([("index", "i8"), ("code", "u1"), ("size", "u1"), ("value", "u1", 38)])


class ThinkGear(Protocol):
    """NeuroSky ThinkGear. Whatever is not a raw sample is a reading."""

    name = "thinkgear"
    default_channels, channel_choices = 1, (1,)
    limits = INT16
    other_names = tuple(_THINKGEAR_READINGS)

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        rows = np.frombuffer(readings, _EEGDSP_READING)
        aux: Aux = {}
        for name, (code, kind, count) in _THINKGEAR_READINGS.items() if readings else ():
            width = int(kind[1])
            found = rows[(rows["code"] == code) & (rows["size"] == width * count)]
            if len(found):
                numbers = big_endian(found["value"][:, : width * count].reshape(-1, count, width).T)
                values = numbers.astype(np.uint32).view(np.float32 if kind == "f4" else np.int32)
                aux[name] = values[0] if count == 1 else values
                aux[f"{name}_index"] = found["index"]
        return aux

    def encode_readings(self, aux: Mapping[str, ArrayLike]) -> bytes:
        payload = b""
        for name, given in aux.items():
            code, kind, count = _THINKGEAR_READINGS[name]
            width = int(kind[1])
            if np.size(given) != count:
                raise ValueError(f"{name} must have {count} value(s), got {np.size(given)}")
            if kind == "f4":
                value = np.asarray(given, ">f4").tobytes()
            else:
                numbers = integers(name, given, 0, 256**width - 1).ravel().tolist()
                value = b"".join(number.to_bytes(width, "big") for number in numbers)
            payload += bytes([code, len(value)] if code >= 0x80 else [code]) + value
        return thinkgear_packet(payload) if aux else b""


_POWERS_OF_TWO = tuple(1 << power for power in range(11))


class Nctu16(Protocol):
    """The NCTU 16-channel system."""

    name = "nctu16"
    default_channels, channel_choices = 16, _POWERS_OF_TWO
    limits = (0, 4095)
    fields = (Field("rate", _POWERS_OF_TWO, 128),)

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        return {"rate": 1 << fields[0]}


class VeeRg(Protocol):
    """The VeeRg board's data packets."""

    name = "veerg"
    default_channels, channel_choices = 8, (8,)
    limits = INT32
    float_counts = True
    counter_period, counter = 1 << 16, Number(size=2)
    fields = tuple(Field(name, BYTE) for name in ("filters", "errors", "lead_off_p", "lead_off_n"))

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        counter, flags = big_endian(fields[:2]).astype(np.int32), fields[2:]
        return {"counter": counter, **super().read_aux(flags, index, readings)}


_NODE_TOP_RATE = 16000
_NODE_RATES = tuple(_NODE_TOP_RATE >> code for code in range(8))


class Node(Protocol):
    """Smart electrodes, which each send one channel."""

    name = "node"
    default_channels, channel_choices = 1, range(1, 257)
    limits = INT24
    counter_period = 1 << 24
    max_samples_per_packet = 64
    has_node_words = True
    fields = (Field("status", BYTE, rows=0), Field("rate", _NODE_RATES, 2000, rows=0))
    trial_channels = (1,)  # Packets are accepted whatever their id, so one trial is enough.

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        # The merger's word for each node: `rate_code << 8 | status`, or -1 if it is missing.
        words = np.ascontiguousarray(fields.T, np.uint8).view(np.int32).T.copy()
        missing = words < 0
        status = np.where(missing, 0, words & 0xFF)
        rate = np.where(missing, 0, _NODE_TOP_RATE >> (words >> 8 & 7))
        return {"missing": missing, "status": status, "rate": rate}


class Pcm16(Protocol):
    """Raw samples, as sound cards give them."""

    name = "pcm16"
    default_channels, channel_choices = 1, range(1, 1025)
    limits = INT16
    trial_channels = ()  # Any bytes would fit.


class Chords(Described):
    """The packets of Upside Down Labs' Chords sketches."""

    name = "chords"
    default_channels = 6
    trial_channels = range(1, 17)
    weakly_framed = True

    def __init__(self) -> None:
        super().__init__(
            [{"sync": "C7 7C"}, {"counter": "uint8"}, {"samples": "uint16be"}, {"end": "01"}]
        )


_ALL = (
    P2(),
    P3(),
    Cyton(),
    Daisy(),
    Ads1299(),
    ThinkGear(),
    Nctu16(),
    VeeRg(),
    Node(),
    Pcm16(),
    Chords(),
    Lines(),
)
PROTOCOLS = {protocol.name: protocol for protocol in _ALL}


def look_up(protocol: str | Protocol, channels: int | None) -> tuple[Protocol, int]:
    """The protocol of that name, and a channel count that it can carry."""
    found = (
        protocol
        if isinstance(protocol, Protocol)
        else PROTOCOLS[one_of("protocol", protocol, PROTOCOLS)]
    )
    if channels is None:
        return found, found.default_channels
    name, choices = f"channels of {found.name}", found.channel_choices
    if not isinstance(choices, range):
        one_of(name, channels, choices)
    return found, integer(name, channels, choices[0], choices[-1])
