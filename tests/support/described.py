"""Device files for the tests of described packets."""

import json

from eegdsp import devices
from support import ROOT

STORED = ROOT / "tests" / "formats" / "device-v1.json"


def packet(sync, counter, samples, checksum=None, end=None, **options):
    return [
        {"sync": sync},
        *([{"counter": counter}] if counter else []),
        {"samples": samples, **options},
        *([{"checksum": checksum, "order": "le"}] if checksum else []),
        *([{"end": end}] if end else []),
    ]


# From the weakest framing to the strongest.
PACKETS = {
    "bare": packet("AA", None, "int16le"),
    "counted": packet("A0", "uint8", "int24be", end="C0"),
    "ten bits": packet("A5 5A", "uint16be", "uint16be", bits=10),
    "summed": packet("7E", "uint24be", "int8", "sum8"),
    "floats": packet("AA 55", None, "float32le", "xor8", "0D 0A"),
    "crc": packet("E7", "uint32le", "int32le", "crc16-modbus"),
    "crc32": packet("01 02 03 04", "uint8", "int32be", "crc32", bits=25),
}


def device_file(folder, parts, **fields):
    document = {"format": "eegdsp-device", "version": 1, "channels": 4, "fs": 250, "scale": 1}
    document |= {"packet": parts, **fields}
    path = folder / "myboard.json"
    path.write_text(json.dumps({key: v for key, v in document.items() if v is not None}))
    return path


def described(folder, parts, **fields):
    return devices.get(device_file(folder, parts, **fields))
