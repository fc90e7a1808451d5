"""What `simulate`, `record` and `view` share."""

import argparse
import math
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eegdsp.cli._flags import chain_from_flags
from eegdsp.devices import Device
from eegdsp.live import Stream

_NOT_CAPTURES = (".csv", ".tsv", ".npz", ".edf", ".bdf", ".wav", ".gz")
_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def add_port_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("ports and outputs").add_argument
    add("--port", help="a serial port, a pyserial URL, or - for standard input; omit to list ports")
    add("-o", "--output", metavar="FILE", help="record the board's raw bytes here")
    add("--force", action="store_true", help="replace the output if it exists")
    add("--event-port", metavar="PORT", help="a second port: each byte from it is an event code")
    add("--event-baud", type=int, default=115_200, metavar="N", help="(default 115200)")
    add(
        "--lsl",
        nargs="?",
        const="eegdsp",
        metavar="NAME",
        help="publish the filtered signal to the Lab Streaming Layer (default name eegdsp)",
    )


def open_stream(args: argparse.Namespace, device: Device, duration: float = math.inf) -> Stream:
    if args.output is not None:
        check_capture_name(args.output)
    return Stream(
        args.port,
        device=device,
        chain=lambda found: chain_from_flags(args, found.fs, found.channels, found),
        capture=args.output,
        overwrite=args.force,
        event_port=args.event_port,
        event_baud=args.event_baud,
        lsl=args.lsl,
        _duration=duration,
    )


def check_capture_name(output: str) -> None:
    if output == "-":
        raise ValueError("a capture needs a file name, as its journal is kept beside it")
    if Path(output).suffix.lower() in _NOT_CAPTURES:
        raise ValueError(
            f"{output} would hold the board's raw bytes: name it {Path(output).stem}.bin, "
            "and convert that with `eegdsp process`"
        )


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yield a function that says whether Ctrl-C, or a signal to end, has come."""
    received: list[int] = []
    # A signal that is being ignored, as under nohup, stays so.
    heeded = [number for number in _STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    earlier = [signal.signal(number, lambda got, _: received.append(got)) for number in heeded]
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in zip(heeded, earlier, strict=True):
            signal.signal(number, handler)
