"""Which of a file's labelled signals are channels, for the formats that also hold other ones."""

import re
from collections.abc import Collection, Sequence

from eegdsp._checks import warn
from eegdsp._names import find_name, rows_of, some
from eegdsp.devices import Device
from eegdsp.io._options import Options, flag
from eegdsp.io._reading import Unit, choose_unit, device_for_rows, microvolts_per

_TRIGGER = re.compile(
    r"(status|trig(ger)?s?|trg|sti|stim|events?|markers?(_hardware|valueint)?)[ _]?\d*", re.I
)
# Some makers, such as Emotiv, mark every signal as µV, even these.
_HOUSEKEEPING = re.compile(
    r"counter|interpolated|sync|battery.*|raw_cq|[ce]q[_.].+|(or_)?time_?stamp.*"
    r"|marker(index|type)|(gyro|acc|accel|mag)[ _]?[xyz]",
    re.I,
)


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


def warn_of_left_out(names: Sequence[str]) -> None:
    if names:
        warn(f"left out signals that are not voltages: {some(names)}; {flag('picks')} reads any")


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
