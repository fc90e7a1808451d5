"""Record a board's raw bytes from a serial port until Ctrl-C, showing rate, loss and quality.

The bytes are appended to FILE as they come. FILE.jsonl, beside it, names the device and lists
events and breaks. Both open after a crash. If the link goes down, recording goes on when it is
back, with the lost time as a gap. `eegdsp process FILE` filters and converts the result.

The filter flags shape what --lsl publishes and the level shown, never the file.
"""

import argparse
import contextlib
import json
import math
import shutil
import sys
import time
from collections.abc import Callable
from typing import Any

from eegdsp._checks import positive
from eegdsp.cli._flags import add_chain_flags, add_device_flags, device_from_flags
from eegdsp.cli._live_flags import add_port_flags, open_stream, stop_requests
from eegdsp.live import Status, Stream, ports_found

_TERMINAL_PERIOD, _LOG_PERIOD = 0.5, 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--duration", type=float, metavar="SECONDS", help="stop after this much signal")
    add("--json", action="store_true", help="print the final report as JSON")
    add_port_flags(parser)
    add_device_flags(parser, serial=True)
    add_chain_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.port is None:
        raise ValueError(f"give the board's --port; {ports_found()}")
    if args.device is None:
        raise ValueError("--port needs --device; `eegdsp devices` lists them")
    if args.output is None and args.lsl is None:
        raise ValueError("give -o FILE, --lsl or both")
    duration = math.inf if args.duration is None else positive("--duration", args.duration)
    device = device_from_flags(args)
    assert device is not None
    with open_stream(args, device, duration) as stream, stop_requests() as stopping:
        _watch(stream, duration, stopping)
    report = {
        "seconds": stream.stats["samples"] / stream.device.fs,
        **stream.stats,
        "fs": stream.device.fs,
        "measured_fs": stream.measured_fs,
        "warnings": stream.warnings,
    }
    print(json.dumps(report, indent=2) if args.json else _summary(report, args.output))
    return 0


def _watch(stream: Stream, duration: float, stopping: Callable[[], bool]) -> None:
    """The stream ends by itself when it has counted the samples of `duration`."""
    status: Status | None = Status(stream.device, stream.fs, stream.channel_names, stream.unit)
    terminal, began, shown, connected = sys.stderr.isatty(), time.monotonic(), -math.inf, True
    period = _TERMINAL_PERIOD if terminal else _LOG_PERIOD
    try:
        while not stopping():
            block = None
            # Only the status line misses what a full backlog leaves out.
            with contextlib.suppress(BufferError):
                block = stream.read(timeout=0.1)
            now, changed = time.monotonic(), connected != stream.connected
            connected = stream.connected
            if not connected and now - began >= duration:
                return
            try:
                if status and block:
                    status.add(block)
                if status and (changed or now - shown >= period):
                    _show(status.line(stream.stats, connected=connected), terminal)
                    shown = now
            except Exception as error:
                status = None
                _show(f"The status line has failed, and recording goes on: {error!r}", False)
            time.sleep(0.05)
    except EOFError:
        pass
    finally:
        if terminal:
            _show("", terminal)


def _show(line: str, terminal: bool) -> None:
    if terminal:
        width = shutil.get_terminal_size().columns - 1
        line = f"{line[:width]:<{width}}"
    # A closed terminal must not end the recording.
    with contextlib.suppress(OSError, ValueError):
        print(line, end="\r" if terminal else "\n", file=sys.stderr, flush=True)


def _summary(report: dict[str, Any], output: str | None) -> str:
    done = f"Recorded {output}" if output else "Published"
    counts = (
        "{done}: {seconds:,.1f} s, {packets:,} packets, {gap_samples:,} samples lost, "
        "{skipped_bytes:,} bytes skipped, {reconnects} reconnects"
    ).format(done=done, **report)
    counts += f", {report['overruns']:,} overruns" if "overruns" in report else ""
    return "; ".join([counts, *(text.partition(":")[0] for text in report["warnings"])])
