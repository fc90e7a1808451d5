"""Choosing the reader from a file's content, and the writer from its name."""

import gzip
import io
import os
import shutil
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, cast

import numpy as np

from eegdsp._checks import warn, warning_prefix
from eegdsp._names import Picks
from eegdsp._output import StrPath, check_writable, replacing
from eegdsp.devices import Device, family_of
from eegdsp.io._capture import read_capture, read_journal
from eegdsp.io._csv import write_csv
from eegdsp.io._dumps import read_dump
from eegdsp.io._edf._header import is_edf
from eegdsp.io._edf._read import read_edf
from eegdsp.io._edf._write import write_bdf, write_edf
from eegdsp.io._lines import Lines, read_lines, text_encoding
from eegdsp.io._npz import is_npz, read_npz, write_npz
from eegdsp.io._options import Options, checked_options, flag, picked
from eegdsp.io._tables._read import read_table
from eegdsp.io._tables._sd_log import is_sd_log, read_sd_log
from eegdsp.io._wav import is_wav, read_wav
from eegdsp.io._xdf import is_xdf, read_xdf
from eegdsp.recording import Recording
from eegdsp.streaming import Block, Source, collect, from_recording

_MAX_VALUES = 1 << 30
_CHUNK = 1 << 17
_READERS = [(is_edf, read_edf), (is_wav, read_wav), (is_npz, read_npz), (is_xdf, read_xdf)]
_WRITERS = {".csv": write_csv, ".npz": write_npz, ".edf": write_edf, ".bdf": write_bdf}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    b"\x93NUMPY": "a bare NumPy array: use Recording(np.load(path), fs)",
    b"MATLAB ": "a MATLAB file: load it with scipy.io.loadmat and use Recording(data, fs)",
    b'{"format": "eegdsp-capture"': "the journal of a capture: open the file beside it",
}


def read(
    path: StrPath,
    *,
    device: str | Device | None = None,
    fs: float | None = None,
    picks: Picks = None,
    unit: str | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    channels_in_rows: bool = False,
    stream: str | int | None = None,
) -> Recording:
    """Read a file of EEG into memory, unfiltered and in µV.

    The file may be a capture, which is the bytes that a board sent over its serial port; a table of
    text, such as CSV or a file of the OpenBCI GUI; or EDF, BDF, XDF, WAV or eegdsp's NPZ. It may be
    gzipped. Its content decides the format, not its name. Lost samples and empty cells are filled
    with the last good value, and listed in the recording's gaps.

    Most files need no option. Each one overrides what would be guessed, and the command ``eegdsp
    process FILE`` shows the guesses.

    Parameters
    ----------
    path : str or path-like
        The file to read.
    device : str or Device, optional
        The board that made the file: a name from `eegdsp.devices.names`, the path of a device file,
        or a `Device`. The board of a capture is usually recognised without it.
    fs : float, optional
        The sample rate in Hz. In an EDF file with several rates, this chooses the one to read.
    picks : str or sequence of str, optional
        The channels to read, in this order: their names, or the titles of any columns of a table.
        "column 3" is the third column.
    unit : {"uV", "mV", "V", "counts"}, optional
        The unit of the numbers in the file. Counts are turned into µV with the scale of `device`.
    time_column : str or int, optional
        The title of a table's time column, its number counted from 1, or "none".
    time_unit : {"s", "ms", "us", "ns"}, optional
        The unit of the time column.
    channels_in_rows : bool, default False
        Whether a table has a row for each channel and a column for each sample.
    stream : str or int, optional
        The stream to read from an XDF file: its name, its type, or its number counted from 1.

    Returns
    -------
    Recording
        The signals, shaped (channels, samples), with their rate, names, events and gaps.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If the file cannot be understood, if it needs an option that was not given, if an option
        does not apply to it, or if it has more than 2³⁰ values. The message says which.
    ImportError
        If it is an XDF file and the ``xdf`` extra is not installed.

    Warns
    -----
    UserWarning
        If the file is cut short or contradicts an option, or leaves a guess in doubt. The message
        names the file, the guess and the option that settles it.

    Examples
    --------
    >>> from pathlib import Path
    >>> import eegdsp
    >>> size = Path("capture.bin").write_bytes(eegdsp.simulation.capture("cyton", 2))
    >>> eegdsp.read("capture.bin", device="cyton")
    <Recording: 8 × 500 samples at 250 Hz, 0 events, 0 gaps>
    """
    options = checked_options(
        device=device,
        fs=fs,
        picks=picks,
        unit=unit,
        time_column=time_column,
        time_unit=time_unit,
        channels_in_rows=channels_in_rows,
        stream=stream,
    )
    return read_with(path, options)


def read_with(path: StrPath, options: Options) -> Recording:
    with open_source(Path(path), options) as source:
        return collect(source, limit=_MAX_VALUES, remedy="eegdsp process streams any length")


def write(recording: Recording, path: StrPath, *, overwrite: bool = False) -> None:
    """Save a recording, with its events and gaps, as CSV, NPZ, EDF+ or BDF+.

    The file appears only once it is complete, so a failure leaves an earlier one as it was.

    Parameters
    ----------
    recording : Recording
        What to save.
    path : str or path-like
        The file to write. Its ending chooses the format: ``.csv``, ``.npz``, ``.edf`` or ``.bdf``.
        NPZ keeps every bit. EDF rounds the samples to 16 bits, and BDF to 24.
    overwrite : bool, default False
        Whether a file that exists may be replaced.

    Raises
    ------
    FileExistsError
        If the file exists and `overwrite` is false.
    ValueError
        If the name has another ending, or the format cannot hold this recording.

    Examples
    --------
    >>> import eegdsp
    >>> eegdsp.write(eegdsp.Recording([[1.5, 2.5, 3.5]], 250, ["Cz"]), "session.npz")
    >>> eegdsp.read("session.npz").data
    array([[1.5, 2.5, 3.5]])
    """
    if not isinstance(recording, Recording):
        raise TypeError(f"write takes a Recording and then a path, got {type(recording).__name__}")
    # Its attributes can be assigned to, so they are checked again.
    r = recording
    checked = Recording(r.data, r.fs, r.channel_names, r.events, r.gaps, start_time=r.start_time)
    if not checked.data.size and (checked.events or checked.gaps):
        warn("a recording with no samples is written without its events and breaks")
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
    given: StrPath | None, options: Options, *, on_progress: Callable[[float], object] | None = None
) -> Iterator[Source]:
    """Open a file, or standard input for None, to be read block by block.

    `on_progress` is told the fraction that is done.
    """
    path = None if given is None else Path(given)
    name = str(path or "standard input")
    with ExitStack() as stack:
        stored: IO[bytes] = stack.enter_context(open(path or 0, "rb", closefd=bool(path)))
        if stored.isatty():
            raise ValueError(f"{name} is a port or terminal, not a file: use eegdsp record")
        # Recognising the format takes a second look at the start. Windows calls a pipe seekable.
        if not stored.seekable() or stat.S_ISFIFO(os.fstat(stored.fileno()).st_mode):
            pipe, stored = stored, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, stored)
        size = stored.seek(0, 2)
        with _reading(name):
            source = _read_any(path, _decompressed(stored), options)
            # A reader that tells columns apart has applied the picks itself.
            if options.picks and not source.decisions["columns"]:
                source = picked(source, options.picks)

        def with_progress(blocks: Iterator[Block]) -> Iterator[Block]:
            while True:
                with _reading(name):  # Not across the yield, where the caller's own code runs.
                    block = next(blocks, None)
                if block is None:
                    return
                yield block
                if on_progress:
                    done = block.start + block.data.shape[1]
                    on_progress(done / source.samples if source.samples else stored.tell() / size)

        source.blocks = with_progress(source.blocks)
        yield source


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Put the file's name before each warning and error about its content."""
    token = warning_prefix.set(f"{name}: ")
    try:
        with np.errstate(all="ignore"):  # A damaged number may overflow, and is then a gap.
            yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise ValueError(f"{name}: the archive is damaged or cut short") from error
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    finally:
        warning_prefix.reset(token)


class _TruncatedGzip(gzip.GzipFile):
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

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        while whence == io.SEEK_END and self.read(_CHUNK):
            pass
        return super().seek(offset, io.SEEK_CUR if whence == io.SEEK_END else whence)

    def fileno(self) -> int:
        raise io.UnsupportedOperation  # Or NumPy would read the compressed bytes through it.


def _peek(file: IO[bytes], size: int) -> bytes:
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def _decompressed(file: IO[bytes]) -> IO[bytes]:
    packed = _peek(file, 3) == b"\x1f\x8b\x08"
    return cast("IO[bytes]", _TruncatedGzip(fileobj=file, mode="rb")) if packed else file


def _read_any(path: Path | None, file: IO[bytes], options: Options) -> Source:
    head, chunks = _peek(file, 1 << 16), iter(partial(file.read, _CHUNK), b"")
    if options.stream and not is_xdf(head):
        raise ValueError(f"{flag('stream')} applies only to an XDF file")
    if path and (journal := read_journal(path)):
        return read_capture("capture", chunks, options, journal)
    for recognises, read_format in _READERS:
        if recognises(head):
            return read_format(file, options)
    for magic, advice in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise ValueError(f"this is {advice}")
    encoding = text_encoding(head)
    # A sound card's samples have no packets to tell them from UTF-16 with no mark.
    sound = options.device is not None and family_of(options.device).is_sound_card
    if encoding and not (sound and encoding.endswith(("-le", "-be"))):
        return _read_text(partial(read_lines, file, encoding), options)
    return read_capture("capture", chunks, options)


def _read_text(read_from_start: Callable[[], Iterator[Lines]], options: Options) -> Source:
    rest = read_from_start()
    head = next(rest, None)
    if head is None or not any(line.strip() for line in head.lines):
        raise ValueError("the file is empty")
    if is_sd_log(head):
        return read_sd_log(head, read_from_start, options)
    chunks = chain([head], rest)
    return read_dump(head, chunks, options) or read_table(chunks, options)
