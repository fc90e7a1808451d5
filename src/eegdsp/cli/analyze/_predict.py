"""Labelling a board's signal, second by second, for `analyze state --port`."""

import argparse
import itertools
import json
import sys

from eegdsp import analysis
from eegdsp._names import rows_of
from eegdsp.cli._flags import device_from_flags, read_input
from eegdsp.cli._live_flags import stop_requests
from eegdsp.cli.analyze import _files
from eegdsp.live import Stream

_POLL_SECONDS = 0.2
_BACKLOG_SECONDS = 24 * 3600  # A capture on standard input arrives all at once.


def add_live_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("live prediction").add_argument
    add("--port", help="a serial port, a pyserial URL, or - for standard input")
    add("--calibration", metavar="FILE", help="of a new subject, about half in each state")


def predict(args: argparse.Namespace) -> int:
    if (device := device_from_flags(args)) is None:
        raise ValueError("--port needs --device")
    if args.plot is not None:
        raise ValueError("give either --port or --plot, not both")
    states = analysis.state(_files.by_subject(args)) if args.files else None
    rows = rows_of(device.channel_names, states.channel_names if states else args.picks)
    calibration = None if args.calibration is None else read_input(args.calibration, args)
    predictor = analysis.StatePredictor(states, fs=device.fs, step=1, calibration=calibration)
    if states:
        print(states, file=sys.stderr)

    seconds = itertools.count(1)
    stream = Stream(args.port, device=device, chain=None, backlog=_BACKLOG_SECONDS)
    with stream, stop_requests() as stopped:
        while not stopped():
            try:
                block = stream.read(timeout=_POLL_SECONDS)
            except EOFError:
                break
            except BufferError:
                raise OSError("the labels fell more than a day behind the signal") from None
            for label in [] if block is None else predictor.feed(block.data[rows]):
                time = round(next(seconds) * round(device.fs) / device.fs, 3)
                line = f"{time:5.0f} s  {label or '-'}"
                print(json.dumps({"time": time, "label": label}) if args.json else line, flush=True)
    return 0
