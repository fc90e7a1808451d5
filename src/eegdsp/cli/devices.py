"""List the board profiles, or show all of one.

examples:
  eegdsp devices
  eegdsp devices cyton --json
"""

import argparse
import json
from dataclasses import asdict

from eegdsp import devices
from eegdsp._table import table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", nargs="?", metavar="NAME", help="show only this board")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _fields(device: devices.Device) -> dict[str, object]:
    fields = {"name": device.name, "channels": device.channels, **asdict(device)}
    return {name: v.hex(" ") if isinstance(v, bytes) else v for name, v in fields.items()}


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    return (
        f"{value:.6g}" if isinstance(value, float) else "-" if value in (None, "") else str(value)
    )


def run(args: argparse.Namespace) -> int:
    chosen = devices.names() if args.device is None else [args.device]
    profiles = [_fields(devices.get(name)) for name in chosen]
    if args.json:
        print(json.dumps(profiles[0] if args.device else profiles, indent=2))
        return 0
    if args.device:
        rows = [[name, _text(value)] for name, value in profiles[0].items()]
    else:
        columns = ["name", "protocol", "channels", "fs", "baud", "scale"]
        rows = [["device", "protocol", "channels", "fs (Hz)", "baud", "uV/count"]]
        rows += [[_text(profile[column]) for column in columns] for profile in profiles]
    print(table(rows, left=(0, 1)))
    return 0
