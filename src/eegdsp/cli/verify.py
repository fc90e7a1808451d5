"""Prove that emulated CPUs give the same bits as this computer.

Builds the exported C of a chain for each target, runs it, and compares every output byte. Without
a chain, runs every filter and board program of eegdsp.

  eegdsp verify chain.json --target cortex-m4f --input recording.edf
  eegdsp verify chain.json --input in.csv --against logged.csv

A recording is given to the chain in the units that it states, or else in µV; with --device, a chain
for integers that states none gets the counts.
Exit status: 0 equal, 1 different, 2 could not be checked.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp import firmware
from eegdsp.cli._source_flags import (
    add_device_flags,
    add_reading_flags,
    device_from_flags,
    read_input,
    reading_flags,
    refuse_reading_flags,
)
from eegdsp.devices import protocol_of
from eegdsp.filters import Chain
from eegdsp.firmware import TARGETS, NotATable, read_table
from eegdsp.io import read

_EXIT = {"equal": 0, "different": 1, "incomplete": 2}


def prepare(argv: list[str]) -> None:
    while "--cflags" in argv[:-1]:  # argparse would take a value such as -O3 for a flag
        at = argv.index("--cflags")
        argv[at : at + 2] = [f"--cflags={argv[at + 1]}"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("chain", metavar="CHAIN", nargs="?", help="a file from eegdsp design or Chain.save")
    add("--target", action="append", choices=TARGETS, help="may repeat (default: all that can run)")
    add("--input", type=Path, metavar="FILE", help="a recording, .npy, or text with a line a frame")
    add("--against", type=Path, metavar="LOG", help="compare with what real hardware made of it")
    add("--cc", metavar="COMPILER", help="your own, for one target; it must take GCC's options")
    add("--cflags", metavar="FLAGS", help="more compiler options, as one word: '-Os -g'")
    add("--timeout", type=float, metavar="SECONDS", help="a run (default 120, more for long input)")
    add("--json", action="store_true", help="print the report as JSON")
    add_reading_flags(parser)
    add_device_flags(parser)


def run(args: argparse.Namespace) -> int:
    _check_combination(args)
    chain = None if args.chain is None else Chain.load(args.chain, channels=args.channels)
    data = None
    if chain is not None and args.input:
        data = _read_input(args, chain)
        if args.channels is None and args.input.suffix.lower() != ".npy":
            chain = chain.with_channels(len(data))
    report: firmware.Verification | firmware.LogVerification
    if chain is not None and data is not None and args.against:
        logged = read_table(args.against, chain.channels, chain.dtype)
        report = firmware.verify_log(chain, data, logged)
    else:
        report = firmware.verify(
            chain,
            targets=args.target,
            signal=data,
            cc=args.cc,
            cflags=args.cflags or "",
            timeout=args.timeout,
            progress=True,
        )
    print(json.dumps(report.to_dict(), indent=2) if args.json else report)
    if report.status == "incomplete":
        sys.stdout.flush()
        print(f"eegdsp: error: {_obstacle(report)}", file=sys.stderr)
    return _EXIT[report.status]


def _check_combination(args: argparse.Namespace) -> None:
    needs = {"channels": "chain", "input": "chain", "gain": "device", "scale": "device"}
    needs |= dict.fromkeys(["against", "device", "fs", "channel_names"], "input")
    for option, needed in needs.items():
        if getattr(args, option) is not None and getattr(args, needed) is None:
            missing = "a chain" if needed == "chain" else f"--{needed}"
            raise ValueError(f"--{option.replace('_', '-')} needs {missing}")
    if args.input is None:
        refuse_reading_flags(args, "--input")
    for option in ("target", "cc", "cflags", "timeout"):
        if args.against and getattr(args, option) is not None:
            raise ValueError(f"--against runs no emulator, so it takes no --{option}")


def _read_input(args: argparse.Namespace, chain: Chain) -> NDArray[Any]:
    if args.device is None and not reading_flags(args):
        try:
            return read_table(args.input, chain.channels)
        except NotATable as not_a_table:
            try:
                return _as_input(read(args.input, fs=args.fs).data, chain)
            except ValueError as error:
                raise ValueError(f"{not_a_table}; read as a recording: {error}") from None
    device = device_from_flags(args)
    data = read_input(args.input, args).data
    if device is None or chain.units or chain.input_dtype.kind == "f":
        return _as_input(data, chain)
    if protocol_of(device).float_counts:
        sends = f"{device.protocol} sends microvolts, not counts"
        raise ValueError(f"{sends}, and the chain takes {chain.input_dtype}")
    if args.picks and isinstance(device.scale, tuple):
        raise ValueError("with --picks, give one --gain or --scale for all channels")
    return device.to_counts(data)


def _as_input(microvolts: NDArray[Any], chain: Chain) -> NDArray[Any]:
    if chain.units is None:
        return microvolts
    if not np.isfinite(microvolts).all():  # As an integer it would pass for a zero.
        raise ValueError("the recording holds a NaN or an infinity, which proves nothing")
    return chain.units._from_microvolts(len(microvolts), chain.input_dtype).process(microvolts)


def _obstacle(report: firmware.Verification | firmware.LogVerification) -> str:
    if isinstance(report, firmware.LogVerification):
        return f"the log cannot prove equality: {report.cause}"
    order = ["error", "unavailable", "unsupported", "equal"]
    worst = min(report.results, key=lambda result: order.index(result.status))
    return f"cannot verify on {worst.target}: {worst.reason}"
