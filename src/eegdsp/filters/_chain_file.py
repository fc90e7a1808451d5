"""The JSON form of a chain."""

import inspect
import json
import re
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from eegdsp._checks import check_keys, check_version, one_of, without_repeats
from eegdsp._output import StrPath, replacing
from eegdsp.filters._base import Stage, check_state_size, stage_classes
from eegdsp.filters._units import Units

FORMAT = "eegdsp-chain"
VERSION = 2  # Adds the units. A chain without them is written as version 1.
MAX_STAGES = 256
MAX_FILE_BYTES = 64 << 20


def write_chain(
    path: StrPath,
    stages: Sequence[Stage],
    fs: float | None,
    units: Units | None,
    *,
    overwrite: bool,
) -> None:
    document = {
        "format": FORMAT,
        "version": VERSION if units else 1,
        "channels": stages[0].channels,
        "fs": fs,
        **({"units": asdict(units)} if units else {}),
        "stages": [{"filter": type(stage).__name__, **stage._settings} for stage in stages],
    }
    # A row of numbers goes on one line. Python writes the shortest digits that read back exactly.
    text = re.sub(
        r"\[([^][{}]*)\]",
        lambda row: f"[{' '.join(row[1].split())}]",
        json.dumps(document, indent=2, allow_nan=False),
    )
    if len(text) >= MAX_FILE_BYTES:
        raise ValueError(f"a chain file holds at most {MAX_FILE_BYTES >> 20} MiB")
    with replacing(path, overwrite=overwrite) as partial:
        partial.write_text(text + "\n", encoding="utf-8")


def read_chain(
    path: StrPath, channels: int | None
) -> tuple[list[Stage], float | None, Units | None]:
    document = _document(path)
    optional = ["fs", "units"] if document["version"] > 1 else ["fs"]
    check_keys(document, ["format", "version", "channels", "stages"], optional)
    entries = document["stages"]
    if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_STAGES:
        raise ValueError(f"stages must be a list of 1 to {MAX_STAGES} filters")
    stages: list[Stage] = []
    for number, entry in enumerate(entries, 1):
        try:
            stages.append(_stage(entry, document["channels"] if channels is None else channels))
        except (ValueError, TypeError) as error:
            raise ValueError(f"stage {number}: {error}") from None
        check_state_size(stage._spec for stage in stages)
    return stages, document.get("fs"), _units(document.get("units"))


def _document(path: StrPath) -> dict[str, Any]:
    with Path(path).open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"not a chain file, which holds at most {MAX_FILE_BYTES >> 20} MiB")
    try:
        document = json.loads(data, object_pairs_hook=without_repeats)
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        fault = f"invalid JSON{where}" if data.strip() else "it is empty"
        raise ValueError(f"not a chain file, or a damaged one: {fault}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError("not a chain file; make one with Chain.save or eegdsp design")
    check_version("this chain file", document.get("version"), VERSION)
    return document


def _units(entry: object) -> Units | None:
    if entry is None:
        return None
    try:
        if not isinstance(entry, dict):
            raise ValueError("must be an object with an 'input' and an 'output'")
        required = ["input", "output"]
        check_keys(entry, required, [f.name for f in fields(Units) if f.name not in required])
        return Units(**entry)
    except (ValueError, TypeError) as error:
        raise ValueError(f"units: {error}") from None


def _stage(entry: object, channels: int) -> Stage:
    if not isinstance(entry, dict):
        raise ValueError("must be an object with a 'filter'")
    settings = dict(entry)
    kinds = stage_classes()
    kind = kinds[one_of("filter", settings.pop("filter", None), sorted(kinds))]
    _self, _channels, *names = inspect.signature(kind._describe).parameters
    check_keys(settings, names)
    stage = kind._from_settings(channels, {name: settings[name] for name in names})
    stage._check_stability()
    return stage
