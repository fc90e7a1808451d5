"""The flags that describe a biquad cascade, shared by the commands that take one."""

import argparse
from typing import Any

import numpy as np

from eegdsp import design
from eegdsp.filters import Floats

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
            needed = " or ".join(f"--{name}" for name in filters)
            raise ValueError(f"--{option.replace('_', '-')} needs {needed}")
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
