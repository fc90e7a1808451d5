"""Run a virtual board on a pseudo-terminal, in real time, and print the port's path.

The board runs its firmware where eegdsp has it, and its packet encoder otherwise. The signal
starts when a program opens the port and starts the board. Ctrl-C ends it.

With -o, the bytes go to a file instead, at full speed.

With --firmware, the board is a whole simulated chip, and the signal is on its analog pins:

  eegdsp simulate --firmware my_eeg --port uno
  eegdsp simulate --firmware modulareeg.hex --device modulareeg --port meeg
"""

import argparse
import math
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from eegdsp._checks import positive
from eegdsp._output import check_writable, note_input, replacing
from eegdsp.cli._flags import (
    add_device_flags,
    add_reading_flags,
    device_from_flags,
    reading_flags,
    refuse_reading_flags,
)
from eegdsp.cli._live_flags import check_capture_name, stop_requests
from eegdsp.devices import Device
from eegdsp.firmware import Chip, analog_inputs, simulated_chip
from eegdsp.io import CaptureWriter, journal_path, read
from eegdsp.live import Board, Simulator
from eegdsp.simulation import CommonMode, LinkFaults, Signal, SyntheticEEG, offset_for

_LONGEST_FILE = 86_400  # seconds
_SAMPLES_A_PIECE = 4096
_SECONDS_TO_READ_THE_REST = 1  # Closing a terminal discards what its host has not read.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_flags(parser)
    add = parser.add_argument
    add("--firmware", metavar="PATH", help="a sketch to run on a simulated Uno, or a .hex file")
    add("--duration", type=float, metavar="SECONDS", help="end after this much signal")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--port", metavar="PATH", help="make the port appear at this path")
    where("-o", "--output", metavar="FILE", help="write a capture, or - for standard output")
    add("--force", action="store_true", help="replace the output if it exists")

    add = parser.add_argument_group("signal").add_argument
    add("--replay", metavar="FILE", help="play this recording in place of synthetic EEG")
    add("--seed", type=int, default=0, help="of the synthetic EEG and the faults (default 0)")
    add("--mains", type=float, default=50, metavar="HZ", help="of the hum (default 50)")
    add(
        "--mismatch",
        type=float,
        default=0.3,
        metavar="RATIO",
        help="between the electrodes' impedances, which sets the hum (default 0.3; 0 for none)",
    )
    add("--driven-leg", action="store_true", help="lower the hum with a driven right leg")

    add_reading_flags(parser)

    add = parser.add_argument_group("link faults").add_argument
    for flag, fault in [("--flip", "a wrong bit"), ("--drop", "lost bytes"), ("--junk", "noise")]:
        add(flag, type=float, default=0, metavar="CHANCE", help=f"of {fault}, for each byte")
    add(
        "--unplug",
        type=float,
        nargs=2,
        metavar=("AT", "SECONDS"),
        help="pull the cable this many seconds into the signal, for this long",
    )


def run(args: argparse.Namespace) -> int:
    device = _device(args)
    faults = LinkFaults(flip=args.flip, drop=args.drop, junk=args.junk, seed=args.seed)
    with ExitStack() as stack:
        inputs = device if args.firmware is None else analog_inputs(Path(args.firmware), device)
        signal, chip = _signal(args, inputs), None
        if args.firmware is not None:
            chip = stack.enter_context(simulated_chip(Path(args.firmware), device, inputs.fs))
        if args.output is None:
            _serve(args, inputs, signal, faults, chip)
        else:
            _write(args, device, Board(inputs, signal, faults, chip))
    return 0


def _device(args: argparse.Namespace) -> Device:
    if args.firmware is not None:
        path = Path(args.firmware)
        path.stat()  # or else it is missing
        beside = (path if path.is_dir() else path.parent) / "device.json"
        if args.device is None and beside.is_file():
            device_from_flags(args)  # Refuses flags that would change the sketch's own device.
            args.device = str(beside)
            note_input(beside)
    if args.device is None:
        raise ValueError("give --device, or the folder of an exported sketch as --firmware")
    device = device_from_flags(args)
    assert device is not None
    return device


def _signal(args: argparse.Namespace, device: Device) -> Signal:
    if args.replay is not None:
        counted_by = device if args.unit == "counts" else None
        return read(args.replay, device=counted_by, fs=args.fs, **reading_flags(args))
    refuse_reading_flags(args, "--replay")
    body = CommonMode(mismatch=args.mismatch, driven_leg=args.driven_leg, system_to_earth=math.inf)
    hum = body.hum(args.mains)
    options = {"fs": device.fs, "seed": args.seed, "hum": hum, "mains": args.mains}
    # An amplifier before a chip's pins blocks the electrodes' offset.
    offset = offset_for(device) if args.firmware is None else 0
    return SyntheticEEG(device.channels, offset=offset, **options)


def _serve(
    args: argparse.Namespace, device: Device, signal: Signal, faults: LinkFaults, chip: Chip | None
) -> None:
    at, seconds = [positive("--unplug", value) for value in args.unplug or ()] or (math.inf, 0)
    back = math.inf
    with (
        stop_requests() as stopping,
        Simulator(
            device, signal=signal, faults=faults, duration=args.duration, port=args.port, _chip=chip
        ) as board,
    ):
        print(board.port, flush=True)
        print(f"Simulating {device.name}. Ctrl-C stops it.", file=sys.stderr)
        while not stopping() and not board.wait(0.02):
            if board.samples / device.fs >= at:
                board.unplug()
                at, back = math.inf, time.monotonic() + seconds
            elif time.monotonic() >= back:
                board.plug()
        if not stopping():
            time.sleep(_SECONDS_TO_READ_THE_REST)
    print(f"Simulated {board.samples:,} samples and {faults.count} faults.", file=sys.stderr)
    if board.overrun:
        warnings.warn(f"{board.overrun:,} bytes were not read in time, and lost", stacklevel=1)


def _write(args: argparse.Namespace, device: Device, board: Board) -> None:
    if args.unplug:
        raise ValueError("--unplug needs a port: leave out -o")
    if args.duration is None and args.replay is None:
        raise ValueError("-o needs --duration, as synthetic EEG has no end")
    if args.duration is not None and positive("--duration", args.duration) > _LONGEST_FILE:
        raise ValueError(f"with -o, --duration must be at most {_LONGEST_FILE:,} s")
    if args.duration is not None and args.duration * device.fs < 1:
        raise ValueError(f"--duration must be at least one sample, {1 / device.fs:g} s")
    pieces = _pieces(board, args.duration or _LONGEST_FILE)
    if args.output == "-":
        sys.stdout.buffer.writelines(pieces)
        return
    check_capture_name(args.output)
    output = check_writable(args.output, overwrite=args.force)
    with (
        replacing(journal_path(output), overwrite=args.force) as journal,
        replacing(output, overwrite=args.force) as partial,
    ):
        try:
            with CaptureWriter(partial, device, overwrite=True) as writer:
                for piece in pieces:
                    writer.write(piece)
            journal_path(partial).replace(journal)
        finally:
            with suppress(OSError):
                journal_path(partial).unlink()


def _pieces(board: Board, duration: float) -> Iterator[bytes]:
    board.command(board.device.start_command)
    samples = round(duration * board.device.fs)
    while board.samples < samples and not board.exhausted:
        yield board.advance(min(_SAMPLES_A_PIECE, samples - board.samples))
