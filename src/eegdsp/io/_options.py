"""What the user states about a file, and how every reader settles the rate, units and channels.

An option beats what the file says, and that beats a guess.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from eegdsp import devices
from eegdsp._checks import one_of, warn
from eegdsp._names import Picks, find_name, picked_names, rows_of, some
from eegdsp.devices import Device, sample_rate, scales_of
from eegdsp.streaming import Signals, Source

UNITS = ("counts", "uV", "mV", "V")
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
MAX_CHANNELS = 1024
_FEWEST_MICROVOLTS = 4  # from trough to peak, of any EEG
_MOST_MICROVOLTS = 200_000  # A little past the rails of an ADS1299 at its usual gain.
_MADE_UP_SCALES = ("arduino", "chords", "olimex", "soundcard")  # The amplifier is the user's own.

_TRIGGER = re.compile(
    r"(status|trig(ger)?s?|trg|sti|stim|events?|markers?(_hardware|valueint)?)[ _]?\d*", re.I
)
# Some makers, such as Emotiv, mark every signal as µV, even these.
_HOUSEKEEPING = re.compile(
    r"counter.*|interpolated.*|q[0-3]|sync|battery.*|raw_cq|[ce]q[_.].+|(or_)?time_?stamp.*"
    r"|marker(index|type)|(gyro|acc|accel|mag)[ _]?[xyz]",
    re.I,
)


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, checked."""

    device: Device | None = None
    fs: float | None = None
    picks: tuple[str, ...] | None = None
    unit: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    channels_in_rows: bool = False
    stream: str | None = None
    scale_is_stated: bool = False  # The user gave a gain or a scale, which implies counts.

    def refuse_table_options(self, kind: str, *, holds_counts: bool = False) -> None:
        """A file that always `holds_counts` takes no other unit either."""
        if holds_counts and self.unit not in (None, "counts"):
            raise ValueError(f"{flag('unit')} does not apply to {kind}")
        for name in "time_column", "time_unit", "channels_in_rows":
            if getattr(self, name):
                raise ValueError(f"{flag(name)} does not apply to {kind}")


def checked_options(
    *,
    device: str | Device | None = None,
    fs: float | None = None,
    picks: Picks = None,
    unit: str | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    channels_in_rows: bool = False,
    stream: str | int | None = None,
    scale_is_stated: bool = False,
) -> Options:
    board = None if device is None else devices.get(device)
    if board and board.name in devices.names() and board.scale != devices.get(board.name).scale:
        scale_is_stated = True
    if isinstance(time_column, bool) or not isinstance(time_column, str | int | None):
        raise TypeError(f"time_column must be a column's title or number, got {time_column!r}")
    if isinstance(time_column, int):
        time_column = f"column {time_column}"
    if isinstance(stream, bool) or not isinstance(stream, str | int | None):
        raise TypeError(f"stream must be a stream's name or number, got {stream!r}")
    return Options(
        board,
        None if fs is None else sample_rate(fs),
        None if picks is None else picked_names(picks),
        None if unit is None else one_of("unit", unit, UNITS),
        time_column,
        None if time_unit is None else one_of("time_unit", time_unit, SECONDS_PER),
        one_of("channels_in_rows", channels_in_rows, (False, True)),
        None if stream is None else str(stream),
        scale_is_stated,
    )


def flag(name: str) -> str:
    """An option as both the command line and Python spell it."""
    return f"--{name.replace('_', '-')} ({name}=)"


class Rate(NamedTuple):
    fs: float
    origin: str  # option, file, time column, layout or device


class Unit(NamedTuple):
    names: Sequence[str]  # of each channel's numbers: counts, or a voltage
    origin: str  # option, file, layout or assumed


class Columns(NamedTuple):
    """The roles of a file's columns or signals, by their titles."""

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


def are_whole(values: Signals) -> bool:
    return bool(np.count_nonzero(np.nan_to_num(values) % 1) <= values.size // 100)


def warn_of_assumed_unit(values: Signals, options: Options) -> None:
    """If values shaped (channels, n), which were taken as µV, do not look like EEG in µV."""
    values, device = values[:, np.isfinite(values).all(axis=0)], options.device
    if not values.any():
        return
    spreads = np.ptp(np.percentile(values, [2, 98], axis=1), axis=0)
    most = _MOST_MICROVOLTS
    if device:
        most = 1.01 * np.max(device.scale) * np.abs(np.subtract(device.rails, device.zero)).max()
    if options.scale_is_stated:
        doubt = "the gain or scale was not applied"
    elif are_whole(values) and not (device and device.scale == 1):
        doubt = "are whole numbers, as counts are"
    elif spreads.any() and np.median(spreads[spreads > 0]) < _FEWEST_MICROVOLTS:
        doubt = "are too small for EEG"
    elif np.percentile(np.abs(values), 95) > most:
        doubt = f"lie past the rails of {device.name if device else 'a usual amplifier'}"
    else:
        return
    warn(
        f"the values were taken as µV, but {doubt}: give {flag('unit')} as uV, mV, V or counts"
        + ("" if device else " of the board that --device names")
    )


def warn_of_made_up_scale(device: Device, options: Options) -> None:
    if device.name in _MADE_UP_SCALES and not options.scale_is_stated:
        warn(
            f"the scale of {device.name} is not known, and was taken as {np.max(device.scale):.4g} "
            f"µV a count: give --device {device.name} --scale UV (devices.get has scale=)"
        )


def scaler(unit: Unit, device: Device | None) -> Callable[[Signals], Signals]:
    """What turns a file's numbers, shaped (channels, n), into µV."""
    if "counts" not in unit.names:
        sizes = np.array([[microvolts_per(name)] for name in unit.names], np.float64)
        return (lambda values: values) if (sizes == 1).all() else (lambda values: values * sizes)
    if device is None:
        raise ValueError(f"counts need {flag('device')}, which tells the µV in one")
    scales, zero = scales_of(device, len(unit.names))[:, None], device.zero
    low, high = device.rails
    is_signed = low == -high - 1 and high in (2**15 - 1, 2**23 - 1)
    warn_once = cache(warn)

    def scaled(counts: Signals) -> Signals:
        if is_signed and (unsigned := (counts > high) & (counts < -2 * low)).any():
            warn_once(f"counts above {high:,} were taken as negative ones, saved without a sign")
            counts = np.where(unsigned, counts + 2 * low, counts)
        if unit.origin == "option" and ((counts < low) | (counts > high)).any():
            warn_once(f"some counts lie past the rails of {device.name}: check {flag('device')}")
        return (counts - zero) * scales

    return scaled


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


# EDF, XDF and WAV files hold labelled signals, of which only some may be channels.


def names_a_trigger(label: str) -> bool:
    return bool(_TRIGGER.fullmatch(label))


def picked_signals(names: Sequence[str], picks: Sequence[str]) -> list[int]:
    """As in a table, a pick that is no name may be a number from 1."""

    def named(pick: str) -> str:
        number = re.fullmatch(r"(?:column )?(\d{1,4})", pick)
        if number and find_name(names, pick) is None and 1 <= int(number[1]) <= len(names):
            return names[int(number[1]) - 1]
        return pick

    return rows_of(names, [named(pick) for pick in picks])


def likely_channels(
    names: Sequence[str], units: Sequence[str], triggers: Collection[int], options: Options
) -> list[int]:
    """The voltages, or else whatever may be one."""
    others = [row for row in range(len(names)) if row not in triggers]
    measured = [row for row in others if not _HOUSEKEEPING.fullmatch(names[row])]
    voltages = [row for row in measured if microvolts_per(units[row])]
    if options.unit:
        voltages = [row for row in measured if row in voltages or not units[row]]
    return voltages or measured or others or list(triggers)


def chosen_signals(
    names: Sequence[str],
    units: Sequence[str],
    likely: list[int],
    triggers: Collection[int],
    options: Options,
) -> list[int]:
    """The picks, or else the `likely` channels, with a warning if the choice is in doubt."""
    if options.picks:
        return picked_signals(names, options.picks)
    unnamed = [row for row, name in enumerate(names) if not _HOUSEKEEPING.fullmatch(name)]
    if not set(likely) & set(unnamed):
        read = some(names[row] for row in likely)
        warn(f"no signal seems to be EEG: read {read}; {flag('picks')} chooses any")
    # Another unit, as of a pulse or a motion, is plain evidence, unless the label says EEG.
    unused = (row for row in unnamed if row not in likely and row not in triggers)
    if others := [names[row] for row in unused if not units[row] or "EEG" in names[row].upper()]:
        warn(f"left out signals that are not voltages: {some(others)}; {flag('picks')} reads any")
    return likely


def signal_roles(names: Sequence[str], rows: Sequence[int], triggers: Collection[int]) -> Columns:
    used = {*rows, *triggers}
    return Columns(
        tuple(names[row] for row in rows),
        markers=[names[row] for row in triggers],
        left_out=[name for row, name in enumerate(names) if row not in used],
    )


def unit_of(names: Sequence[str], units: Sequence[str], options: Options) -> Unit:
    stated = [unit if microvolts_per(unit) else None for unit in units]
    if options.scale_is_stated and options.unit != "counts":
        warn("the gain or scale is not used: it applies only with --unit counts (unit=)")
    unknown = [name for name, unit in zip(names, stated, strict=True) if not unit]
    if unknown and not options.unit:
        warn(f"no unit of voltage for {some(unknown)}: taken as µV; {flag('unit')} changes that")
    return choose_unit(stated, options)


def device_for(rows: Sequence[int], channels: Sequence[int], options: Options) -> Device | None:
    """The device, with its scales in the order of the picks among its `channels`."""
    if options.picks and set(rows) <= set(channels):
        return device_for_rows(options.device, [channels.index(row) for row in rows])
    return options.device
