"""Prove that emulated CPUs give the same bits as this computer.

Builds the exported C of a chain for each target, runs it, and compares every output byte. Without
a chain, runs every filter and board program of eegdsp.

  eegdsp verify chain.json --target cortex-m4f --input recording.edf
  eegdsp verify chain.json --input in.csv --against logged.csv

With --source, runs a filter function of your own instead: against a chain, or to describe it.

  eegdsp verify chain.json --source filter.c --function eeg_filter --target avr
  eegdsp verify --source sketch.ino --function EEGFilter --fs 256 --plot response.png

With --port, the target is a real board that runs a sketch from `eegdsp export --board`.

  eegdsp verify chain.json --port /dev/ttyACM0

A recording is given to the chain in the units that it states, or else in µV; with --device, a chain
for integers that states none gets the counts.
Exit status: 0 equal or described, 1 different, 2 could not be checked.
"""

import argparse
import json
import sys
from pathlib import Path

from eegdsp import firmware
from eegdsp.cli._flags import add_device_flags, add_reading_flags, refuse_reading_flags
from eegdsp.cli._verify_input import read_samples
from eegdsp.cli._verify_source import add_source_arguments, check_source, save_plot
from eegdsp.filters import Chain
from eegdsp.firmware import TARGETS, SourceReport, read_table

Report = firmware.Verification | firmware.LogVerification | SourceReport

_EXIT = {"equal": 0, "described": 0, "different": 1, "incomplete": 2}


def prepare(argv: list[str]) -> None:
    while "--cflags" in argv[:-1]:  # argparse would take a value such as -O3 for a flag
        at = argv.index("--cflags")
        argv[at : at + 2] = [f"--cflags={argv[at + 1]}"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("chain", metavar="CHAIN", nargs="?", help="a file from eegdsp design or Chain.save")
    add("--target", action="append", choices=TARGETS, help="may repeat (default: all that can run)")
    add("--input", type=Path, metavar="FILE", help="a recording, .npy, or text with a line a frame")
    add("--counts", action="store_true", default=None, help="give it as the --device's ADC counts")
    add("--against", type=Path, metavar="LOG", help="compare with what real hardware made of it")
    add("--port", help="the serial port of a board that runs this chain's sketch")
    add("--baud", dest="port_baud", type=int, metavar="N", help="if it was exported with --baud")
    add("--cc", metavar="COMPILER", help="your own, for one target; it must take GCC's options")
    add("--cflags", metavar="FLAGS", help="more compiler options, as one word: '-Os -g'")
    add(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="a run (default 120 or more; --source, --port: 20)",
    )
    add("--json", action="store_true", help="print the report as JSON")
    add_source_arguments(parser)
    add_reading_flags(parser)
    add_device_flags(parser)


def run(args: argparse.Namespace) -> int:
    _check_combination(args)
    chain = None if args.chain is None else Chain.load(args.chain, channels=args.channels)
    given = read_samples(args, chain) if args.input else None
    data = given.data if given else None
    if chain and given and args.channels is None and args.input.suffix.lower() != ".npy":
        chain = chain.with_channels(len(given.data))
    report: Report
    if chain is not None and args.port:
        from eegdsp.cli._verify_port import check_port  # Only it needs the live package.

        report = check_port(args, chain, data)
    elif args.source:
        report = check_source(args, chain, given)
    elif chain is not None and data is not None and args.against:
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
    elif args.plot and isinstance(report, SourceReport):
        save_plot(args, report, given)
    return _EXIT[report.status]


def _check_combination(args: argparse.Namespace) -> None:
    needs = {"channels": "chain", "input": "chain", "gain": "device", "scale": "device"}
    needs |= dict.fromkeys(["against", "device", "fs", "channel_names"], "input")
    needs |= dict.fromkeys(["function", "init", "plot"], "source")
    needs |= {"counts": "device", "force": "plot", "port": "chain"}
    if args.port_baud is not None and args.port is None:
        raise ValueError("--baud needs --port")
    if args.source:
        del needs["input"], needs["fs"]
        needs["channels"] = "chain" if args.chain else "input"
        if args.against:
            raise ValueError("--against compares a log with a chain, so it takes no --source")
    for option, needed in needs.items():
        if getattr(args, option) is not None and getattr(args, needed) is None:
            missing = "a chain" if needed == "chain" else f"--{needed}"
            raise ValueError(f"--{option.replace('_', '-')} needs {missing}")
    if args.input is None:
        refuse_reading_flags(args, "--input")
    for option in ("target", "cc", "cflags", "timeout"):
        if args.against and getattr(args, option) is not None:
            raise ValueError(f"--against runs no emulator, so it takes no --{option}")


def _obstacle(report: Report) -> str:
    if isinstance(report, firmware.LogVerification):
        return f"the log cannot prove equality: {report.cause}"
    order = ["error", "unavailable", "unsupported", "equal", "ran"]
    results = report.findings if isinstance(report, SourceReport) else report.results
    outcomes = [(result.status, result.target, result.reason) for result in results]
    _, target, reason = min(outcomes, key=lambda outcome: order.index(outcome[0]))
    return f"cannot verify on {target}: {reason}"
