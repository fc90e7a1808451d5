"""Decode and filter a minute from a simulated OpenBCI Cyton, and print what was measured.

It needs no hardware and no file. With the plot extra, it also draws a picture.
"""

import argparse
import json
import sys

from eegdsp._output import check_writable
from eegdsp.cli._paths import save_picture
from eegdsp.cli.demo import _picture, _run

_PICTURE = "eegdsp-demo.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--mains", type=int, choices=(50, 60), default=50, help="in Hz (default 50)")
    add("--plot", metavar="FILE", help=f"where to save the picture (default {_PICTURE})")
    add("--force", action="store_true", help="replace the picture if it exists")
    add("--json", action="store_true", help="print the measurements as JSON")


def run(args: argparse.Namespace) -> int:
    result = _run.run(args.mains)
    found = _run.measure(result)
    print(json.dumps(found, indent=2) if args.json else _report(found, args.mains))
    picture = args.plot or _PICTURE
    try:
        check_writable(picture, overwrite=args.force)
        save_picture(_picture.draw(result), picture, dpi=100, overwrite=args.force)
    except (ImportError, OSError) as error:
        if args.plot:
            raise
        print(f"No picture: {getattr(error, 'strerror', None) or error}", file=sys.stderr)
    else:
        print(f"Saved {picture}", file=sys.stderr)
    return 0


def _report(found: dict[str, float], mains: int) -> str:
    device = _run.DEVICE
    rows = {
        "link": "{bytes:,} bytes, damaged in {link_faults} places",
        "packets": "{packets:,} decoded, {lost} lost, {skipped_bytes} bytes skipped",
        "offset": "{offset_before:,.0f} µV before, {offset_after:.2f} µV after",
        f"{mains} Hz hum": "{hum_before:.1f} µV RMS before, {hum_after:.2f} µV RMS after"
        f" (it is at {mains + _run.HUM_DETUNING:g} Hz)",
        "alpha peak": "{alpha_peak:.1f} Hz",
        "speed": "{times_real_time:,.0f} times faster than real time",
    }
    title = (
        f"A simulated {device.name}: {_run.SECONDS} s of {device.channels} channels "
        f"at {device.fs:g} samples/s, decoded and filtered"
    )
    return "\n".join([title, *(f"  {name:<12}{row.format(**found)}" for name, row in rows.items())])
