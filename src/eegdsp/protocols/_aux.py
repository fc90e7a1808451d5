"""Names for the bytes of a packet that are not samples.

The native decoder keeps them as rows of four wire bytes; its AUX table says which.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp.protocols._frames import Aux

Words = NDArray[np.int32]
Index = NDArray[np.int64]

NODE_TOP_RATE = 16000
P3_SLOTS, P3_ID_SLOT, P3_SWITCH_SLOT = 8, 0, 4

# Name: code, the big-endian type of a value (u3 has 24 bits), values in a row.
THINKGEAR_READINGS = {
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
_READING = np.dtype([("index", "i8"), ("code", "u1"), ("size", "u1"), ("value", "u1", 38)])


def _wire_bytes(words: Words) -> NDArray[np.int32]:
    """A row for each byte of the words."""
    rows, frames = words.shape
    by_word = np.ascontiguousarray(words).view(np.uint8).reshape(rows, frames, 4)
    return by_word.transpose(0, 2, 1).reshape(4 * rows, frames).astype(np.int32)


def _big_endian(rows: NDArray[Any]) -> NDArray[np.int64]:
    """The numbers whose bytes lie along the first axis."""
    total = np.zeros(rows.shape[1:], np.int64)
    for row in rows:
        total = total << 8 | row
    return total


def _readings(name: str, values: NDArray[Any], index: Index, sent: NDArray[np.bool_]) -> Aux:
    return {name: values[..., sent], f"{name}_index": index[sent]} if sent.any() else {}


def none(words: Words, index: Index, readings: bytes) -> Aux:
    return {}


def p2(words: Words, index: Index, readings: bytes) -> Aux:
    wire = _wire_bytes(words)
    return {"counter": wire[3], "switches": wire[7]}


def p3(words: Words, index: Index, readings: bytes) -> Aux:
    wire = _wire_bytes(words)
    counter, byte = wire[0] >> 1, (wire[0] & 1) << 7 | wire[1]
    slot = counter % P3_SLOTS
    return {
        "counter": counter,
        "aux_byte": byte,
        **_readings("id_text", byte.astype(np.uint8), index, slot == P3_ID_SLOT),
        **_readings("switches", byte, index, slot == P3_SWITCH_SLOT),
    }


def _cyton_readings(wire: NDArray[np.int32], index: Index) -> Aux:
    counter, payload, kind = wire[1], wire[5:11], wire[11] - 0xC0
    words = payload[0::2] << 8 | payload[1::2]
    signed = words.astype(np.int16).astype(np.int32)
    # All zeros means that the accelerometer has no new reading.
    whole = (kind == 0) & words.any(axis=0)
    aux = _readings("board_time", _big_endian(payload[2:]), index, kind >= 3)
    for axis, letter in enumerate("xyz"):
        alone = ((kind == 3) | (kind == 4)) & (counter % 10 == 7 + axis)
        values = np.where(whole, signed[axis], signed[0])
        aux |= _readings(f"accel_{letter}", values, index, whole | alone)
        sent = (kind == 1) | (kind == 2) | ((kind >= 5) & (axis == 0))
        aux |= _readings(f"aux_word_{axis}", words[axis], index, sent)
    return aux


def cyton(words: Words, index: Index, readings: bytes) -> Aux:
    wire = _wire_bytes(words)
    fields = {"counter": wire[1], "stop_byte": wire[11], "aux_bytes": wire[5:11]}
    return fields | _cyton_readings(wire, index)


def daisy(words: Words, index: Index, readings: bytes) -> Aux:
    even, odd = _wire_bytes(words[:3]), _wire_bytes(words[3:])
    in_order = np.stack([even, odd], axis=-1).reshape(len(even), -1)
    return {
        "counter": even[1],
        "stop_byte": np.stack([even[11], odd[11]]),
        "aux_bytes": np.concatenate([even[5:11], odd[5:11]]),
        **_cyton_readings(in_order, index.repeat(2)),
    }


def ads1299(words: Words, index: Index, readings: bytes) -> Aux:
    status = _big_endian(_wire_bytes(words)[:3]).astype(np.int32)
    return {
        "lead_off_p": status >> 12 & 0xFF,
        "lead_off_n": status >> 4 & 0xFF,
        "gpio": status & 15,
    }


def thinkgear(words: Words, index: Index, readings: bytes) -> Aux:
    rows = np.frombuffer(readings, _READING)
    aux: Aux = {}
    for name, (code, kind, count) in THINKGEAR_READINGS.items() if readings else ():
        width = int(kind[1])
        found = rows[(rows["code"] == code) & (rows["size"] == width * count)]
        if len(found):
            numbers = _big_endian(found["value"][:, : width * count].reshape(-1, count, width).T)
            values = numbers.astype(np.uint32).view(np.float32 if kind == "f4" else np.int32)
            aux[name] = values[0] if count == 1 else values
            aux[f"{name}_index"] = found["index"]
    return aux


def nctu16(words: Words, index: Index, readings: bytes) -> Aux:
    return {"rate": 1 << (_wire_bytes(words)[1] >> 4)}


def veerg(words: Words, index: Index, readings: bytes) -> Aux:
    wire = _wire_bytes(words)
    flags = zip(("filters", "errors", "lead_off_p", "lead_off_n"), wire[3:7], strict=True)
    return {"counter": wire[1] << 8 | wire[2], **dict(flags)}


def node(words: Words, index: Index, readings: bytes) -> Aux:
    missing = words < 0
    return {
        "missing": missing,
        "status": np.where(missing, 0, words & 0xFF),
        "rate": np.where(missing, 0, NODE_TOP_RATE >> (words >> 8 & 7)).astype(np.int32),
    }
