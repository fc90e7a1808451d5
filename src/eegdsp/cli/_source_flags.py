"""The flags that choose a board and a chain, shared by the commands that read a signal."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from eegdsp import devices
from eegdsp._checks import frequency
from eegdsp._output import StrPath
from eegdsp.cli._filter_flags import add_filter_flags, has_filter_flags, sections_from_flags
from eegdsp.cli._inputs import note_recording
from eegdsp.devices import Device
from eegdsp.filters import BiquadCascade, Chain
from eegdsp.io import SECONDS_PER, UNITS, Options, checked_options, open_source, read_with
from eegdsp.recording import Recording
from eegdsp.streaming import Source

_READING = ("picks", "unit", "time_column", "time_unit", "channels_in_rows", "stream")
_OVERRIDES = ("channels", "channel_names", "gain", "scale", "baud")


def add_device_flags(
    parser: argparse.ArgumentParser, *, required: bool = False, serial: bool = False
) -> None:
    add = parser.add_argument_group("device").add_argument
    add(
        "--device",
        required=required,
        metavar="NAME",
        help=f"{', '.join(devices.names())}, or a .json file that describes your own",
    )
    add(
        "--fs", type=float, metavar="HZ", help="samples a second, if not the device's or the file's"
    )
    add("--channels", type=int, metavar="N", help="how many channels the board sends")
    add("--channel-names", type=name_list, metavar="A,B,...", help="a name for each channel")
    add("--gain", type=_numbers, metavar="G[,G...]", help="of the amplifier: one, or one a channel")
    add("--scale", type=_numbers, metavar="UV[,UV...]", help="µV a count, in place of --gain")
    if serial:
        add("--baud", type=int, metavar="N", help="of the serial port")


def device_from_flags(args: argparse.Namespace) -> Device | None:
    """The profile with its overrides. For a file, pass `args.fs` to the reader as well."""
    overrides: dict[str, Any] = {
        name: value for name in _OVERRIDES if (value := getattr(args, name, None)) is not None
    }
    if args.device is None:
        if overrides:
            raise ValueError(f"--{next(iter(overrides)).replace('_', '-')} needs --device")
        return None
    return devices.get(args.device, **overrides, **({} if args.fs is None else {"fs": args.fs}))


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "reading the file", "Each replaces a guess. eegdsp process FILE shows the guesses."
    ).add_argument
    add(
        "--picks",
        type=name_list,
        metavar="A,B,...",
        help="channels, or any columns' titles or numbers",
    )
    add("--unit", choices=UNITS, help="of the numbers in the file; counts need --device")
    add("--time-column", metavar="COLUMN", help="its title, its number from 1, or none")
    add("--time-unit", choices=SECONDS_PER, help="of the time column")
    add("--channels-in-rows", action="store_true", help="the table has a row for each channel")
    add("--stream", metavar="NAME", help="of an XDF file: its name, type or number from 1")


def reading_flags(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `add_reading_flags` that were given."""
    return {name: value for name in _READING if (value := getattr(args, name))}


def refuse_reading_flags(args: argparse.Namespace, needed: str) -> None:
    for name in reading_flags(args):
        raise ValueError(f"--{name.replace('_', '-')} needs {needed}")


def _options(args: argparse.Namespace, device: Device | None) -> Options:
    stated = args.gain is not None or args.scale is not None
    return checked_options(device=device, fs=args.fs, scale_is_stated=stated, **reading_flags(args))


def read_input(path: StrPath, args: argparse.Namespace) -> Recording:
    """A file, read as the device and reading flags ask."""
    note_recording(path)
    return read_with(path, _options(args, device_from_flags(args)))


def open_file(path: StrPath, args: argparse.Namespace) -> AbstractContextManager[Source]:
    """As `read_input`, block by block."""
    note_recording(path)
    return open_source(path, _options(args, device_from_flags(args)))


@contextmanager
def open_input(
    args: argparse.Namespace, on_progress: Callable[[float], object] | None = None
) -> Iterator[Source]:
    """`args.input`, to be read block by block. Any file's channels can be renamed."""
    names = args.channel_names
    unnamed = argparse.Namespace(**vars(args) | {"channel_names": None})
    device = device_from_flags(args if args.device else unnamed)
    path = None if args.input == "-" else args.input
    with open_source(path, _options(args, device), on_progress=on_progress) as source:
        if args.picks and device and set(source.channel_names) <= set(names or ()):
            names = None  # They were the device's, and the picks chose among them.
        if names and len(names) != len(source.channel_names):
            raise ValueError(
                f"--channel-names has {len(names)} names for {len(source.channel_names)} channels"
            )
        yield replace(source, channel_names=names) if names else source


def add_chain_flags(parser: argparse.ArgumentParser) -> None:
    add_filter_flags(parser)
    add = parser.add_argument_group(
        "in place of the filter flags", "With none of these, the device's default chain is used."
    ).add_argument
    add("--chain", metavar="FILE", help="a chain saved by eegdsp design or Chain.save")
    add("--raw", action="store_true", help="no filter")
    add("--mains", type=float, metavar="HZ", help="the whole default chain, with its notch here")


def chain_from_flags(
    args: argparse.Namespace, fs: float, channels: int, device: Device | None
) -> Chain | None:
    """The chain asked for, or else the device's default. None means no filter."""
    choices = {
        "filter flags": has_filter_flags(args),
        "--chain": args.chain is not None,
        "--raw": args.raw,
        "--mains": args.mains is not None,
    }
    if len(given := [name for name, chosen in choices.items() if chosen]) > 1:
        raise ValueError(f"give either {given[0]} or {given[1]}, not both")
    if args.raw:
        return None
    if args.chain is not None:
        return Chain.load(args.chain, channels=channels)
    if (sections := sections_from_flags(args, fs)) is not None:
        return Chain(BiquadCascade(sections, channels), fs=fs)
    if device is not None and not (device.filtered and args.mains is None):
        mains = None if args.mains is None else frequency("--mains", args.mains, fs)
        return devices.get(device, fs=fs).default_chain(mains=mains).with_channels(channels)
    if args.mains is not None:
        raise ValueError("--mains adjusts a device's default chain: give --device, or use --notch")
    return None


def name_list(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(","))
    if "" in names or len(set(names)) < len(names):
        raise argparse.ArgumentTypeError(f"names must differ, and none may be empty; got {text!r}")
    return names


def _numbers(text: str) -> float | tuple[float, ...]:
    try:
        numbers = tuple(float(number) for number in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers with commas, got {text!r}") from None
    return numbers[0] if len(numbers) == 1 else numbers
