"""The JSON file in which users describe a board of their own."""

import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from eegdsp._checks import check_keys, check_version, integer, without_repeats
from eegdsp._text import decoded
from eegdsp.devices._device import Device
from eegdsp.protocols import DESCRIBED, described, hex_bytes, look_up
from eegdsp.recording import numbered_names

FORMAT = "eegdsp-device"
VERSION = 1

_MAX_FILE_BYTES = 1 << 18
_LINES = "lines"
_FIELDS = ("fs", "scale", "zero", "rails", "baud", "filtered")
_COMMANDS = ("start_command", "stop_command")
_NAME = r"\w[^/\\]{0,63}"  # It becomes the name of a simulator's port.
_WIDEST_RAILS = (-(2**31), 2**31 - 128)  # that a float32 holds


def read_device(path: Path, taken_names: Collection[str]) -> Device:
    with path.open("rb") as file:
        data = file.read(_MAX_FILE_BYTES + 1)
    try:
        document = _document(data)
        return _device(document, _name(document, path, taken_names))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


def _document(data: bytes) -> dict[str, Any]:
    if len(data) > _MAX_FILE_BYTES:
        raise ValueError(f"not a device file, which holds at most {_MAX_FILE_BYTES >> 10} KiB")
    text = decoded(data)
    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"invalid JSON ({error})") from None
    if "\ufffd" in text:
        raise ValueError("it has letters in an unknown encoding: save it as UTF-8")
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'not a device file, which has "format": "{FORMAT}"')
    check_version("this device file", document.get("version"), VERSION)
    return document


def _name(document: dict[str, Any], path: Path, taken: Collection[str]) -> str:
    if "name" not in document:
        return f"my {path.stem}" if path.stem in taken else path.stem
    name = document["name"]
    if not isinstance(name, str) or not re.fullmatch(_NAME, name) or not name.isprintable():
        raise ValueError(
            f"name must be up to 64 characters, the first a letter, and no slash; got {name!r:.80}"
        )
    if name in taken:
        raise ValueError(f"name must not be that of a built-in device, got {name!r}")
    return name


def _device(document: dict[str, Any], name: str) -> Device:
    prints = document.get("packet") == _LINES
    required = ["format", "version", "packet", "scale", *([] if prints else ["channels", "fs"])]
    keys = dict.fromkeys(["name", "channels", *_FIELDS, *_COMMANDS])
    check_keys(document, required, [key for key in keys if key not in required])
    if isinstance(document["packet"], str) and not prints:
        raise ValueError(
            f'packet must be a list of parts or "lines", got {document["packet"]!r:.80}'
        )
    packet = None if prints else json.dumps(document["packet"], sort_keys=True)
    protocol = look_up(_LINES, None)[0] if packet is None else described(packet)

    channels, most = document.get("channels", 1), protocol.channel_choices[-1]
    named = isinstance(channels, list)
    count = integer("the number of channels", len(channels) if named else channels, 1, most)
    if named and not all(
        isinstance(n, str) and n.strip() and channels.count(n) == 1 for n in channels
    ):
        raise ValueError(f"channels must be a number, or names that differ; got {channels!r:.80}")
    stated = {"channels": "channels" in document, "channel_names": named, "fs": "fs" in document}
    rails = _WIDEST_RAILS if protocol.float_counts else protocol.limits
    fields: dict[str, Any] = {"fs": 250, "rails": rails, "baud": 115_200}
    fields |= {key: document[key] for key in _FIELDS if key in document}
    fields |= {key: _command(key, document[key]) for key in _COMMANDS if key in document}
    device = Device(
        name=name,
        protocol=_LINES if prints else DESCRIBED,
        packet=packet,
        channel_names=tuple(channels) if named else numbered_names(count),
        assumed=tuple(key for key, given in stated.items() if prints and not given),
        **fields,
    )
    if not np.array_equal(np.clip(device.rails, *protocol.limits), device.rails):
        raise ValueError(f"rails must lie within {list(protocol.limits)}, got {list(device.rails)}")
    return device


def _command(key: str, given: object) -> bytes:
    if isinstance(given, dict) and given.keys() == {"hex"}:
        return hex_bytes(key, given["hex"])
    if isinstance(given, dict) and given.keys() == {"text"} and isinstance(given["text"], str):
        return given["text"].encode()
    raise ValueError(
        f'{key} must be like {{"text": "go\\n"}} or {{"hex": "01 FF"}}; got {given!r:.80}'
    )
