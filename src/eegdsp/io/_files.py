"""Choosing the reader from a file's content, and the writer from its name."""

import gzip
import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, cast

from eegdsp import devices
from eegdsp._checks import warn
from eegdsp._output import StrPath, check_writable, replacing
from eegdsp.devices import Device, family_of, sample_rate
from eegdsp.io._captures._hexdump import hex_bytes, is_hex_dump
from eegdsp.io._captures._journal import read_journal
from eegdsp.io._captures._reader import read_capture
from eegdsp.io._csv import write_csv
from eegdsp.io._edf._reader import is_edf, read_edf
from eegdsp.io._edf._writer import write_bdf, write_edf
from eegdsp.io._lines import excerpt, read_lines, text_encoding
from eegdsp.io._npz import is_npz, read_npz, write_npz
from eegdsp.io._tables._cells import find_table
from eegdsp.io._tables._openbci import is_sd_log, read_sd_log
from eegdsp.io._tables._reader import read_table
from eegdsp.io._wav import is_wav, read_wav
from eegdsp.recording import Recording
from eegdsp.streaming import Block, Source, collect, from_recording

_MAX_VALUES = 1 << 30
_CHUNK = 1 << 17
_READERS = [(is_edf, read_edf), (is_wav, read_wav), (is_npz, read_npz)]
_WRITERS = {".csv": write_csv, ".npz": write_npz, ".edf": write_edf, ".bdf": write_bdf}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    b"\x93NUMPY": "a bare NumPy array: use Recording(np.load(path), fs)",
    b"MATLAB ": "a MATLAB file: load it with scipy.io.loadmat and use Recording(data, fs)",
    b"XDF:": "an XDF file: convert it to EDF or CSV",
    b'{"format": "eegdsp-capture"': "the journal of a capture: open the file beside it",
}


def read(
    path: StrPath, *, device: str | Device | None = None, fs: float | None = None
) -> Recording:
    """Read a capture or recording of any known format into memory, unfiltered and in µV.

    `device` is the board, for files that do not show it; a capture's protocol is recognised
    without it. `fs` gives the rate of a file that has none, overrides the one it has, or chooses
    among the rates of an EDF file. Lost samples and empty cells are filled and listed in `gaps`.
    """
    with open_source(path, device=device, fs=fs) as source:
        return collect(source, limit=_MAX_VALUES, remedy="eegdsp process streams any length")


def write(recording: Recording, path: StrPath, *, overwrite: bool = False) -> None:
    """Write a .csv, .npz, .edf or .bdf file, with events and gaps. It is whole or absent."""
    if not isinstance(recording, Recording):
        raise TypeError(f"write takes a Recording and then a path, got {type(recording).__name__}")
    # Its attributes can be assigned to, so they are checked again.
    r = recording
    checked = Recording(r.data, r.fs, r.channel_names, r.events, r.gaps, start_time=r.start_time)
    write_source(from_recording(checked), path, overwrite=overwrite)


def check_output(path: StrPath, *, overwrite: bool) -> Callable[[Source, Path], None]:
    """The writer for a path that may be written to."""
    suffix = check_writable(path, overwrite=overwrite).suffix.lower()
    if suffix not in _WRITERS:
        raise ValueError(f"cannot write {path}: the name must end in one of {', '.join(_WRITERS)}")
    return _WRITERS[suffix]


def write_source(source: Source, path: StrPath, *, overwrite: bool) -> None:
    writer = check_output(path, overwrite=overwrite)
    with replacing(path, overwrite=overwrite) as partial_path:
        writer(source, partial_path)


@contextmanager
def open_source(
    path: StrPath,
    *,
    device: str | Device | None = None,
    fs: float | None = None,
    on_progress: Callable[[float], object] | None = None,
) -> Iterator[Source]:
    """Open a file to be read block by block. `on_progress` is told the fraction that is done."""
    path = Path(path)
    fs = None if fs is None else sample_rate(fs)
    board = None if device is None else devices.get(device)
    with ExitStack() as stack:
        stored: IO[bytes] = stack.enter_context(path.open("rb"))
        if stored.isatty():
            raise ValueError(f"{path} is a port or terminal, not a file: use eegdsp record")
        if not stored.seekable():  # Recognising the format takes a second look at the start.
            pipe, stored = stored, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, stored)
        size = stored.seek(0, 2)
        with _blaming(path):
            source = _choose_reader(path, _unpacked(stored), fs, board)

        def watched(blocks: Iterator[Block]) -> Iterator[Block]:
            with _blaming(path):
                for block in blocks:
                    yield block
                    if on_progress:
                        done = block.start + block.data.shape[1]
                        on_progress(
                            done / source.samples if source.samples else stored.tell() / size
                        )

        source.blocks = watched(source.blocks)
        yield source


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise ValueError(f"{path}: the archive is damaged ({error})") from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


class _CutGzip(gzip.GzipFile):
    """Gives what there is of a file whose compression was interrupted."""

    _warned = False

    def read(self, size: int | None = -1) -> bytes:
        data = bytearray()
        limit = float("inf") if size is None or size < 0 else size
        try:
            while len(data) < limit and (piece := self.read1(int(min(limit - len(data), _CHUNK)))):
                data += piece
        except EOFError:
            if not self._warned:
                warn("the gzip file is cut short: read what there is")
            self._warned = True
        return bytes(data)

    def fileno(self) -> int:
        raise io.UnsupportedOperation  # Or NumPy would read the compressed bytes through it.


def _peek(file: IO[bytes], size: int) -> bytes:
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def _unpacked(file: IO[bytes]) -> IO[bytes]:
    packed = _peek(file, 3) == b"\x1f\x8b\x08"
    return cast("IO[bytes]", _CutGzip(fileobj=file, mode="rb")) if packed else file


def _choose_reader(path: Path, file: IO[bytes], fs: float | None, device: Device | None) -> Source:
    head, chunks = _peek(file, 1 << 16), iter(partial(file.read, _CHUNK), b"")
    if journal := read_journal(path):
        return read_capture("capture", chunks, fs, device, journal)
    for recognises, read_format in _READERS:
        if recognises(head):
            return read_format(file, fs, device)
    for magic, advice in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise ValueError(f"this is {advice}")
    encoding = text_encoding(head)
    # A sound card's samples have no packets to tell them from UTF-16 with no mark.
    sound = device is not None and family_of(device).is_sound_card
    if encoding and not (sound and encoding.endswith(("-le", "-be"))):
        return _read_text(file, encoding, fs, device)
    return read_capture("capture", chunks, fs, device)


def _read_text(file: IO[bytes], encoding: str, fs: float | None, device: Device | None) -> Source:
    rest = read_lines(file, encoding)
    head = next(rest, None)
    if head is None or not any(line.strip() for line in head.lines):
        raise ValueError("the file is empty")
    if is_sd_log(head):
        return read_sd_log(head, rest, fs, device)
    if is_hex_dump(head):
        return read_capture("hex dump", hex_bytes(chain([head], rest)), fs, device)
    if table := find_table(head):
        return read_table(table, head, rest, fs, device)
    first = next(line for line in head.lines if line.strip())
    raise ValueError(f"No valid packets and no rows of numbers: it is text, from {excerpt(first)}")
