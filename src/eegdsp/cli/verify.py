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
import math
import sys
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer, warn
from eegdsp._extras import needs_extra
from eegdsp._output import check_writable
from eegdsp.cli._flags import (
    add_device_flags,
    add_reading_flags,
    device_from_flags,
    read_input,
    reading_flags,
    refuse_reading_flags,
)
from eegdsp.cli._paths import save_picture
from eegdsp.devices import protocol_of
from eegdsp.filters import Chain
from eegdsp.firmware import (
    TARGETS,
    LogVerification,
    NotATable,
    SourceReport,
    Verification,
    build_config,
    draw_source,
    read_table,
    verify,
    verify_log,
    verify_port,
    verify_source,
)
from eegdsp.io import read
from eegdsp.recording import Recording

_Report = Verification | LogVerification | SourceReport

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
    add = parser.add_argument_group("your own code").add_argument
    add("--source", type=Path, metavar="FILE", help="C, C++ or an Arduino sketch")
    add("--function", metavar="NAME", help="in it; takes one sample and returns one")
    add("--init", metavar="NAME", help="runs first (default: a sketch's setup; '' for none)")
    add("--plot", metavar="FILE", help="draw its response, and its effect on --input")
    add("--force", action="store_true", default=None, help="replace an existing plot")
    add_reading_flags(parser)
    add_device_flags(parser)


def run(args: argparse.Namespace) -> int:
    _check_combination(args)
    chain = None if args.chain is None else Chain.load(args.chain, channels=args.channels)
    given = _read_samples(args, chain) if args.input else None
    data = given.data if given else None
    if chain and given and args.channels is None and args.input.suffix.lower() != ".npy":
        chain = chain.with_channels(len(given.data))
    report: _Report
    if chain is not None and args.port:
        report = _check_port(args, chain, data)
    elif args.source:
        report = _check_source(args, chain, given)
    elif chain is not None and data is not None and args.against:
        logged = read_table(args.against, chain.output_channels, chain.dtype)
        report = verify_log(chain, data, logged)
    else:
        report = verify(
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
        print(f"eegdsp: error: {_why_incomplete(report)}", file=sys.stderr)
    elif args.plot and isinstance(report, SourceReport):
        figure = draw_source(report, given.unit if given else "")
        save_picture(figure, args.plot, dpi=90, overwrite=bool(args.force))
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


def _why_incomplete(report: _Report) -> str:
    if isinstance(report, LogVerification):
        return f"the log cannot prove equality: {report.cause}"
    order = ["error", "unavailable", "unsupported", "equal", "ran"]
    outcomes = [(result.status, result.target, result.reason) for result in report.results]
    _, target, reason = min(outcomes, key=lambda outcome: order.index(outcome[0]))
    return f"cannot verify on {target}: {reason}"


class _Input(NamedTuple):
    data: NDArray[Any]
    fs: float | None
    unit: str


def _read_samples(args: argparse.Namespace, chain: Chain | None) -> _Input:
    if args.device is None and not reading_flags(args):
        try:
            channels = chain.channels if chain else args.channels or 1
            return _Input(read_table(args.input, channels), args.fs, "")
        except NotATable as not_a_table:
            try:
                recording = read(args.input, fs=args.fs)
            except ValueError as error:
                raise ValueError(f"{not_a_table}; read as a recording: {error}") from None
            return _in_units(recording, chain)
    if args.counts and chain and chain.units:
        raise ValueError("the chain states the units of its input, so it takes no --counts")
    device = device_from_flags(args)
    recording = read_input(args.input, args)
    takes_counts = chain and not chain.units and chain.input_dtype.kind != "f"
    if device is None or not (args.counts or takes_counts):
        return _in_units(recording, chain)
    if protocol_of(device).float_counts:
        takes = f", and the chain takes {chain.input_dtype}" if chain and not args.counts else ""
        raise ValueError(f"{device.protocol} sends microvolts, not counts{takes}")
    if args.picks and isinstance(device.scale, tuple):
        raise ValueError("with --picks, give one --gain or --scale for all channels")
    return _Input(device.to_counts(recording.data), recording.fs, "counts")


def _in_units(recording: Recording, chain: Chain | None) -> _Input:
    microvolts = recording.data
    if chain is None or chain.units is None:
        return _Input(microvolts, recording.fs, "µV")
    if not np.isfinite(microvolts).all():  # As an integer it would pass for a zero.
        raise ValueError("the recording holds a NaN or an infinity, which proves nothing")
    convert = chain.units._from_microvolts(len(microvolts), chain.input_dtype)
    return _Input(convert.process(microvolts), recording.fs, "")


def _check_source(
    args: argparse.Namespace, chain: Chain | None, given: _Input | None
) -> SourceReport:
    config = build_config(
        args.source, args.function, args.init, args.cc, args.cflags or "", args.timeout
    )
    stated, designed = given.fs if given else args.fs, chain.fs if chain else None
    fs = designed if stated is None else stated
    if stated and designed and not math.isclose(stated, designed, rel_tol=0.01):
        warn(f"the chain is designed for {designed:g} samples/s, and is run at {stated:g}")
    if args.plot:
        if fs is None:
            raise ValueError("--plot needs the sampling rate: give --fs")
        check_writable(args.plot, overwrite=bool(args.force))
        with needs_extra("plot"):
            import matplotlib  # noqa: F401
    data = given.data if given else None
    return verify_source(config, chain, targets=args.target, data=data, fs=fs)


def _check_port(args: argparse.Namespace, chain: Chain, signal: ArrayLike | None) -> Verification:
    from eegdsp.live import SerialPort  # No other check needs that package.

    for option in ("target", "cc", "cflags", "against", "source"):
        if getattr(args, option) is not None:
            raise ValueError(f"--port checks the sketch on a board, so it takes no --{option}")
    baud = None if args.port_baud is None else integer("--baud", args.port_baud, 1, 2**31 - 1)
    with closing(SerialPort(args.port, baud or 115_200)) as port:
        return verify_port(
            chain, port, args.port, signal=signal, baud=baud, timeout=args.timeout, progress=True
        )
