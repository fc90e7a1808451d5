"""The packets of an exported sketch. eegdsp_link.c writes them from these descriptions."""

import json
import zlib
from typing import Any

import numpy as np

from eegdsp.filters import Chain
from eegdsp.protocols import described

CHECK_WORDS = 8
CHECK = described(
    json.dumps(
        [
            {"sync": "C3 3C"},
            {"counter": "uint16le"},
            {"samples": "int32le"},
            {"checksum": "crc32", "order": "le"},
        ]
    )
)
# The rates that export chooses from. At 16 MHz an AVR makes the last two exactly.
BAUD_RATES = {"uno": (115_200, 500_000, 1_000_000), "arduino": (115_200, 500_000, 921_600)}


def sent_type(chain: Chain) -> np.dtype[Any]:
    """What the stream carries the chain's output as."""
    if chain.dtype.kind == "f":
        return np.dtype("float32")
    return np.dtype("int16" if chain.dtype == np.int16 else "int32")


def stream_parts(chain: Chain) -> list[dict[str, Any]]:
    return [
        {"sync": "A5 5B"},
        {"counter": "uint16le"},
        {"field": "overruns", "type": "uint16le"},
        {"samples": f"{sent_type(chain)}le"},
        {"checksum": "crc16-kermit", "order": "le"},
    ]


def fingerprint(chain: Chain) -> int:
    """31 bits that change with anything that a result depends on."""
    value = 0
    for spec in chain._specs:
        facts = spec.name, spec.input_dtype.name, spec.dtype.name, spec.size, spec.shift
        value = zlib.crc32(" ".join(map(str, [*facts, spec.decimation])).encode(), value)
        for numbers in spec.coefficients:
            value = zlib.crc32(numbers.astype(numbers.dtype.newbyteorder("<")).tobytes(), value)
    return value >> 1
