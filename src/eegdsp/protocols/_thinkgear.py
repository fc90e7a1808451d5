"""NeuroSky ThinkGear. Whatever is not a raw sample is a reading."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from eegdsp._native.protocols import thinkgear_packet
from eegdsp.protocols._frames import Aux, Index, Rows
from eegdsp.protocols._protocol import INT16, Protocol, big_endian, integers

# Name: code, the big-endian type of a value (u3 has 24 bits), values in a row.
_READINGS = {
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
    name = "thinkgear"
    default_channels, channel_choices = 1, (1,)
    limits = INT16
    other_names = tuple(_READINGS)

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        rows = np.frombuffer(readings, _EEGDSP_READING)
        aux: Aux = {}
        for name, (code, kind, count) in _READINGS.items() if readings else ():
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
            code, kind, count = _READINGS[name]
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
