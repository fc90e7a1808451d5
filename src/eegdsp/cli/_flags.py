"""The flags that several commands share: the board, how to read a file, and the filters."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from eegdsp import design, devices
from eegdsp._checks import frequency
from eegdsp._output import StrPath
from eegdsp.cli._paths import note_recording
from eegdsp.devices import Device
from eegdsp.filters import BiquadCascade, Chain, Floats
from eegdsp.io import SECONDS_PER, UNITS, Options, checked_options, open_source, read_with
from eegdsp.recording import Recording
from eegdsp.streaming import Source

_READING = ("picks", "unit", "time_column", "time_unit", "channels_in_rows", "stream")
_OVERRIDES = ("channels", "channel_names", "gain", "scale", "baud")

# An option does nothing without one of these filters, and that is a mistake worth reporting.
_BANDS = ("highpass", "lowpass", "bandstop")
_OPTION_NEEDS = {
    "order": _BANDS,
    "family": _BANDS,
    "ripple": _BANDS,
    "attenuation": _BANDS,
    "highpass_stop": ("highpass",),
    "lowpass_stop": ("lowpass",),
    "harmonics": ("notch",),
    "notch_width": ("notch",),
    "notch_order": ("notch",),
}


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
    overrides = _given(**{name: getattr(args, name, None) for name in _OVERRIDES})
    if args.device is None:
        if overrides:
            raise needs_error(next(iter(overrides)), "--device")
        return None
    return devices.get(args.device, **overrides, **_given(fs=args.fs))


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
        raise needs_error(name, needed)


def needs_error(option: str, needed: str) -> ValueError:
    return ValueError(f"--{option.replace('_', '-')} needs {needed}")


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


def add_filter_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("filters").add_argument
    add("--highpass", type=float, metavar="HZ", help="remove what is below this frequency")
    add("--lowpass", type=float, metavar="HZ", help="remove what is above this frequency")
    add("--bandstop", type=float, nargs=2, metavar=("LOW", "HIGH"), help="remove this band")
    add("--notch", type=float, metavar="HZ", help="remove this frequency, usually 50 or 60")
    add("--order", type=int, metavar="N", help=f"of each filter (default {design.DEFAULT_ORDER})")
    add("--family", choices=design.FAMILIES, help="of each filter (default butter)")
    for flag, meaning, default in [
        ("--ripple", "most loss in the pass band", design.DEFAULT_RIPPLE),
        ("--attenuation", "least loss in the stop band", design.DEFAULT_ATTENUATION),
    ]:
        add(flag, type=float, metavar="DB", help=f"{meaning} (default {default:g})")
    for flag in ("--highpass-stop", "--lowpass-stop"):
        add(flag, type=float, metavar="HZ", help="take the lowest order that is fully down here")
    add("--harmonics", type=int, metavar="N", help="notch the first N multiples (default 1)")
    add(
        "--notch-width",
        type=float,
        metavar="HZ",
        help=f"between the -3 dB points (default {design.DEFAULT_NOTCH_WIDTH:g})",
    )
    add(
        "--notch-order",
        type=int,
        metavar="N",
        help="higher flattens the notch, for hum that wanders: try 3, with width 6 (default 1)",
    )


def has_filter_flags(args: argparse.Namespace) -> bool:
    return any(getattr(args, name) is not None for name in (*_BANDS, "notch", *_OPTION_NEEDS))


def sections_from_flags(args: argparse.Namespace, fs: float) -> Floats | None:
    """The high-pass, low-pass, band-stop and notch asked for, in that order, or None."""
    _check_combination(args)
    shape = _given(family=args.family, ripple=args.ripple, attenuation=args.attenuation)
    sections = []
    for band, cutoff, stop in [
        (design.highpass, args.highpass, args.highpass_stop),
        (design.lowpass, args.lowpass, args.lowpass_stop),
    ]:
        if cutoff is not None:
            order = args.order if stop is None else None
            sections.append(band(cutoff, fs=fs, order=order, stop=stop, **shape))
    if args.bandstop is not None:
        sections.append(design.bandstop(*args.bandstop, fs=fs, order=args.order, **shape))
    if args.notch is not None:
        options = _given(width=args.notch_width, harmonics=args.harmonics, order=args.notch_order)
        sections.append(design.notch(args.notch, fs=fs, **options))
    return np.vstack(sections) if sections else None


def _given(**options: object) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _check_combination(args: argparse.Namespace) -> None:
    for option, filters in _OPTION_NEEDS.items():
        if getattr(args, option) is not None and all(getattr(args, f) is None for f in filters):
            raise needs_error(option, " or ".join(f"--{name}" for name in filters))
    by_order = [
        band
        for band in _BANDS
        if getattr(args, band) is not None and getattr(args, f"{band}_stop", None) is None
    ]
    if args.order is not None and not by_order:
        raise ValueError("give --order or a stop edge, not both: the stop edge chooses the order")
    if None not in (args.highpass, args.lowpass) and args.highpass >= args.lowpass:
        raise ValueError(
            f"--highpass {args.highpass:g} must be below --lowpass {args.lowpass:g}, "
            "or nothing passes; --bandstop LOW HIGH removes a band"
        )
