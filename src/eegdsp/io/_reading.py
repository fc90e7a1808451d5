"""What every reader needs: the rate, channel names and units."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eegdsp._checks import warn
from eegdsp._names import rows_of
from eegdsp.devices import Device, scales_of
from eegdsp.io._options import Options, flag
from eegdsp.streaming import Signals, Source

MAX_CHANNELS = 1024


class Rate(NamedTuple):
    fs: float
    origin: str  # option, file, time column, layout or device


class Unit(NamedTuple):
    names: Sequence[str]  # of each channel's numbers: counts, or a voltage
    origin: str  # option, file, layout or assumed


class Columns(NamedTuple):
    """What became of a file's columns or signals, by their titles."""

    channels: Sequence[str]
    time: str | None = None
    counter: str | None = None
    markers: Sequence[str] = ()
    left_out: Sequence[str] = ()


def decisions(rate: Rate, unit: Unit, columns: Columns | None = None) -> dict[str, Any]:
    """For `Source.decisions`."""
    return {
        "fs_from": rate.origin,
        "unit": ", ".join({microvolts_per(name): name for name in unit.names}.values()),
        "unit_from": unit.origin,
        "columns": columns and columns._asdict(),
    }


def choose_rate(stated: float | None, options: Options) -> Rate:
    """The caller's `fs`, or else what the file says, or else the device's rate."""
    if fs := options.fs:
        if stated is not None and abs(fs - stated) > 0.01 * stated:
            warn(f"using fs={fs:g} as asked, though the file says {stated:g} samples/s")
        return Rate(fs, "option")
    if stated:
        return Rate(float(stated), "file")
    if options.device and "fs" in options.device.assumed:
        raise ValueError(
            f"neither the file nor {options.device.name} tells the sample rate: give --fs (fs=)"
        )
    if options.device:
        return Rate(options.device.fs, "device")
    raise ValueError("the file does not tell its sample rate: give --fs (fs=) or --device")


def choose_unit(stated: Sequence[str | None], options: Options) -> Unit:
    """The caller's `unit`, or else what the file says of each channel, or else µV."""
    if unit := options.unit:
        others = {name for name in stated if name and microvolts_per(name) != microvolts_per(unit)}
        if others and unit != "counts":
            warn(
                f"using the unit {unit} as asked, though the file says {', '.join(sorted(others))}"
            )
        return Unit([unit] * len(stated), "option")
    return Unit([name or "uV" for name in stated], "file" if any(stated) else "assumed")


def scaler(unit: Unit, device: Device | None) -> Callable[[Signals], Signals]:
    """What turns a file's numbers, shaped (channels, n), into µV."""
    if "counts" not in unit.names:
        sizes = np.array([[microvolts_per(name)] for name in unit.names], np.float64)
        return (lambda values: values) if (sizes == 1).all() else (lambda values: values * sizes)
    if device is None:
        raise ValueError(f"counts need {flag('device')}, which tells the µV in one")
    scales, zero = scales_of(device, len(unit.names))[:, None], device.zero
    return lambda counts: (counts - zero) * scales


def device_for_rows(device: Device | None, rows: Sequence[int]) -> Device | None:
    """The device with the scales of these channels first, as a Source has it."""
    if device is None or not isinstance(device.scale, tuple):
        return device
    order = [*rows, *(row for row in range(device.channels) if row not in rows)]
    if max(order) >= device.channels:
        raise ValueError(f"there are scales only for the {device.channels} channels of the device")
    return replace(device, scale=tuple(device.scale[row] for row in order))


def picked(source: Source, picks: Sequence[str]) -> Source:
    """Some of a source's channels, for the formats that hold nothing else."""
    rows = rows_of(source.channel_names, picks)

    def clipped() -> list[int]:
        return [counts[row] for row in rows] if (counts := source.clipped()) else []

    pairs = ((block, block.data[rows]) for block in source.blocks)
    return replace(
        source,
        channel_names=tuple(source.channel_names[row] for row in rows),
        blocks=(block._replace(data=data, raw=data) for block, data in pairs),
        device=device_for_rows(source.device, rows),
        clipped=clipped,
    )


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """Channel names with blanks filled in and repeats numbered."""
    taken: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        stem = candidate = name.strip() or f"ch{number}"
        copy = 1
        while candidate in taken:
            copy += 1
            candidate = f"{stem}-{copy}"
        taken[candidate] = None
    return tuple(taken)


def microvolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, or None for any other text."""
    spelling = unit.strip().casefold().replace("μ", "u").removesuffix("s")
    for symbol, prefix, size in [("n", "nano", 1e-3), ("u", "micro", 1.0), ("m", "milli", 1e3)]:
        if spelling in (f"{symbol}v", f"{prefix}volt"):
            return size
    return 1e6 if spelling in ("v", "volt") else None
