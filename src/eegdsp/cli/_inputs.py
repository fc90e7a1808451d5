"""Which files a command reads, so that it writes to none of them."""

import argparse
import sys
from contextlib import suppress
from io import UnsupportedOperation
from pathlib import Path

from eegdsp._output import StrPath, is_input, note_input

# The arguments, of any command, that name something to read.
_INPUTS = (
    "input",
    "replay",
    "chain",
    "matlab",
    "against",
    "calibration",
    "port",
    "event_port",
    "firmware",
)
_STANDARD_INPUT = 0


def note_inputs(args: argparse.Namespace) -> None:
    given = [getattr(args, name, None) for name in _INPUTS]
    if Path(device := getattr(args, "device", None) or "").suffix:  # A board's description.
        given.append(device)
    if "" in given:
        raise ValueError("the name of an input is empty")
    for path in filter(None, [*given, *getattr(args, "files", ())]):
        if path == "-":
            note_input(_STANDARD_INPUT)
        else:
            note_recording(path)
    with suppress(UnsupportedOperation):
        if is_input(sys.stdout.fileno()):
            raise ValueError("standard output is the input; send it to another file")


def note_recording(path: StrPath) -> None:
    """A file, and the journal that it has if it is a capture."""
    from eegdsp.io import journal_path  # Commands that read nothing do not pay for it.

    note_input(path)
    if (file := Path(path)).is_file():
        note_input(journal_path(file))
        note_input(journal_path(Path(str(file).removesuffix(".gz"))))
