"""List the board profiles, or show all of one.

examples:
  eegdsp devices
  eegdsp devices cyton --json
  eegdsp devices myboard.json     checks the file, and shows where each part of the packet lies
"""

import argparse
import json
from dataclasses import asdict

from eegdsp import devices
from eegdsp._text import table
from eegdsp.protocols import described


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", nargs="?", metavar="NAME", help="show only this board")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _fields(device: devices.Device) -> dict[str, object]:
    fields = {"name": device.name, "channels": device.channels, **asdict(device)}
    fields["packet"] = device.packet and json.loads(device.packet)
    return {name: v.hex(" ") if isinstance(v, bytes) else v for name, v in fields.items()}


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value)) or "-"
    return (
        f"{value:.6g}" if isinstance(value, float) else "-" if value in (None, "") else str(value)
    )


def _byte_map(packet: str, channels: int) -> str:
    rows = [["bytes", "part"]]
    places = described(packet).placed(channels)
    for (start, end, part), entry in zip(places, json.loads(packet), strict=True):
        span = f"{start}-{end - 1}" if end - start > 1 else str(start)
        rows.append([span, json.dumps({part.kind: None} | entry)])
    return table(rows, left=(0, 1))


def run(args: argparse.Namespace) -> int:
    chosen = devices.names() if args.device is None else [args.device]
    boards = [devices.get(name) for name in chosen]
    profiles = [_fields(board) for board in boards]
    if args.json:
        print(json.dumps(profiles[0] if args.device else profiles, indent=2))
        return 0
    if args.device:
        rows = [[name, _text(value)] for name, value in profiles[0].items() if name != "packet"]
    else:
        columns = ["name", "protocol", "channels", "fs", "baud", "scale"]
        rows = [["device", "protocol", "channels", "fs (Hz)", "baud", "uV/count"]]
        rows += [[_text(profile[column]) for column in columns] for profile in profiles]
    print(table(rows, left=(0, 1)))
    if args.device and boards[0].packet:
        print("\n" + _byte_map(boards[0].packet, boards[0].channels))
    return 0
