"""The files that a command names: the inputs, which it must not overwrite, and its picture.

Every command loads this module, so it imports nothing heavy.
"""

import argparse
import sys
from contextlib import suppress
from io import UnsupportedOperation
from pathlib import Path
from typing import TYPE_CHECKING

from eegdsp._output import StrPath, is_input, note_input, replacing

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

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    from eegdsp.io import journal_candidates  # Commands that read nothing do not pay for it.

    note_input(path)
    if Path(path).is_file():
        for journal in journal_candidates(Path(path)):
            note_input(journal)


def save_picture(figure: "Figure", path: str, *, dpi: int, overwrite: bool) -> None:
    kind = Path(path).suffix[1:].lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path}: a picture's name must end in .png, .svg, .pdf or the like")
    with replacing(path, overwrite=overwrite) as partial:
        figure.savefig(partial, dpi=dpi, format=kind)
