"""The `eegdsp` command.

Each subcommand is a module with `add_arguments(parser)` and `run(args) -> exit code`. Its
docstring is its help. If it has `prepare(argv)`, that may respell the arguments before parsing.
"""

import argparse
import io
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from importlib import import_module
from typing import Any, NoReturn, TextIO

from eegdsp._output import guarding_inputs
from eegdsp._text import printable
from eegdsp._version import __version__
from eegdsp.cli._paths import note_inputs

__all__ = ["main"]

_COMMANDS = {
    "demo": "filter a simulated board and print what was measured",
    "process": "decode and filter a capture or recording",
    "design": "design a filter chain and report its precision",
    "export": "write a chain as C for a microcontroller",
    "verify": "prove that emulated CPUs give the same bits as this computer",
    "simulate": "run a virtual board on a pseudo-terminal",
    "record": "record a board from a serial port",
    "view": "show traces and a spectrum from a port or a file",
    "analyze": "spectra, signal quality, ERPs and other studies",
    "devices": "list the board profiles",
}
_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = re.sub(r"invalid float value:", "expected a number, got", message)
        message = re.sub(r"invalid int value:", "expected a whole number, got", message)
        raise ValueError(f"{message} (see {self.prog} --help)")


class _Printable:
    """A text stream through which a name or label from a file cannot control the terminal."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._stream.write(printable(text))


def _parser(argv: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="eegdsp",
        description="Filters and packet decoders for low-cost EEG boards.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"eegdsp {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        # Only the chosen command pays for its imports.
        if name in argv[:1]:
            module = import_module(f"eegdsp.cli.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run)
            if hasattr(module, "prepare"):
                module.prepare(argv)
    return parser


def _print_message(kind: str, message: object) -> None:
    with suppress(OSError):  # A warning to a closed terminal must not end a recording.
        print(f"eegdsp: {kind}: {printable(' '.join(str(message).splitlines()))}", file=sys.stderr)


def _error_message(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory for this; try a shorter or smaller input"
    if isinstance(error, IsADirectoryError) and error.filename:
        return f"{error.filename} is a folder; give a file"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or type(error).__name__


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Unwind on SIGTERM and SIGHUP as on Ctrl-C, so that no half-written output is left."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with ExitStack() as stack:
        for number in (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP")):
            if number and signal.getsignal(number) != signal.SIG_IGN:  # It is, under nohup.
                before = signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, before)
        yield


def _drop_stdout() -> None:
    """Python flushes stdout again on exit, and would report a failure then in its own words."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0: done; 1: a check failed; 2: bad input or a missing tool."""
    argv = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every console has µ and ×
    try:
        with warnings.catch_warnings(), _termination_as_interrupt(), guarding_inputs():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _print_message("warning", message)
            args = _parser(argv).parse_args(argv)
            note_inputs(args)
            with redirect_stdout(_Printable(sys.stdout)):
                status: int = args.run(args)
            sys.stdout.flush()
            return status
    except BrokenPipeError:
        _drop_stdout()
        return _BROKEN_PIPE
    except (ValueError, OSError, ImportError, MemoryError, BufferError) as error:
        cause = _error_message(error)
        try:
            sys.stdout.flush()
        except OSError as unwritten:
            _drop_stdout()
            if isinstance(error, OSError) and error.errno == unwritten.errno:
                cause = f"standard output: {unwritten.strerror}"
        _print_message("error", cause)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
