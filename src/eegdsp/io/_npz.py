"""NumPy's NPZ, read and written a block at a time. Every bit is kept."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from eegdsp._checks import check_version, positive, warn
from eegdsp._names import some
from eegdsp.io._options import (
    MAX_CHANNELS,
    Options,
    choose_rate,
    choose_unit,
    decisions,
    distinct,
    scaler,
    warn_of_assumed_unit,
)
from eegdsp.recording import Event, Gap, numbered_names
from eegdsp.streaming import (
    Engine,
    Marks,
    Source,
    block_length,
    in_microvolts,
    placed,
    with_marks,
)

_VERSION = 1


def write_npz(source: Source, path: Path) -> None:
    source.warn_of_unit("NPZ")
    marks = Marks()
    # The samples are spooled to a temporary file, as the header before them states their number.
    with zipfile.ZipFile(path, "w") as archive, tempfile.TemporaryFile(dir=path.parent) as samples:
        for block in source.blocks:
            marks.add(block)
            samples.write(block.data.T.astype("<f8", copy=False).tobytes())
        samples.seek(0)
        with archive.open(zipfile.ZipInfo("data.npy"), "w", force_zip64=True) as member:
            member.write(_header(len(source.channel_names), marks.samples))
            shutil.copyfileobj(samples, member, 1 << 20)

        events = marks.events()
        texts = [*source.channel_names, *(event.label for event in events)]
        if cut := [repr(text) for text in texts if text.endswith("\0")]:
            warn(f"NPZ drops the NUL characters at the end of {some(cut)}")
        arrays: dict[str, NDArray[Any]] = {
            "eegdsp_version": np.array(_VERSION, np.int64),
            "fs": np.array(source.fs, np.float64),
            "channel_names": np.array(source.channel_names, str),
            "event_samples": np.array([event.sample for event in events], np.int64),
            "event_labels": np.array([event.label for event in events], str),
            "event_lengths": np.array([event.length for event in events], np.int64),
            "gaps": marks.gaps(),
        }
        if source.start_time:
            arrays["start_time"] = np.array(source.start_time.isoformat())
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                npy.write_array(member, array)


def _header(channels: int, samples: int) -> bytes:
    """An NPY header. In Fortran order, the samples are stored as they come."""
    text = repr({"descr": "<f8", "fortran_order": True, "shape": (channels, samples)})
    line = text.ljust(117).encode() + b"\n"  # The samples then start at byte 128.
    return npy.magic(1, 0) + len(line).to_bytes(2, "little") + line


def is_npz(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def read_npz(file: IO[bytes], options: Options) -> Source:
    options.refuse_table_options("an NPZ file")
    archive = zipfile.ZipFile(file)
    members = archive.namelist()
    keys = [name.removesuffix(".npy") for name in members if name.endswith(".npy")]
    if not keys:
        raise ValueError("a ZIP archive or spreadsheet: unpack it, or save the sheet as CSV")

    def load(key: str, kinds: str) -> Any:
        if key not in keys:
            return []
        with archive.open(f"{key}.npy") as member:
            array = npy.read_array(member, allow_pickle=False)
        if array.size and array.dtype.kind not in kinds:
            raise ValueError(f"the array {key!r} cannot have type {array.dtype}")
        return (array.astype(str) if array.dtype.kind == "S" else array).ravel().tolist()

    for version in load("eegdsp_version", "iu"):
        check_version("the file", version, _VERSION)
    if "data" not in keys and len(keys) > 1:
        raise ValueError(f"no array is named 'data'; there are {', '.join(keys)}")
    stated = [positive("the array 'fs'", rate) for rate in load("fs", "iuf")]
    if len(set(stated)) > 1:
        raise ValueError("the array 'fs' holds several rates, and only one is possible")
    rate = choose_rate(stated[0] if stated else None, options)

    member = archive.open("data.npy" if "data" in keys else f"{keys[0]}.npy")
    channels, samples, pieces = _signals(member)
    names = load("channel_names", "US") or numbered_names(channels)
    if len(names) != channels:
        raise ValueError(f"{len(names)} channel names for data of shape ({channels}, {samples})")
    at, labels = load("event_samples", "iu"), load("event_labels", "US")
    lengths, gaps = load("event_lengths", "iu") or [0] * len(at), load("gaps", "iu")
    if not len(at) == len(labels) == len(lengths) or len(gaps) % 2:
        raise ValueError("the arrays of events or gaps do not have matching lengths")
    if min([*at, *lengths, *gaps], default=0) < 0:
        raise ValueError("the arrays of events or gaps hold a negative number")

    unit = choose_unit(["uV" if "eegdsp_version" in keys else None] * channels, options)
    if unit.origin == "assumed" and samples:
        warn_of_assumed_unit(first := next(pieces), options)
        pieces = chain([first], pieces)
    scaled = ((piece, None) for piece in map(scaler(unit, options.device), pieces))
    blocks = placed(Engine(in_microvolts(channels), rate.fs), scaled)
    marked = with_marks(blocks, map(Event, at, labels, lengths), map(Gap, gaps[::2], gaps[1::2]))
    names = names if "eegdsp_version" in keys and len(set(names)) == channels else distinct(names)
    source = Source("NPZ", rate.fs, tuple(names), marked, options.device, samples=samples)
    source.lasting_events, source.decisions = any(lengths), decisions(rate, unit)
    for text in load("start_time", "U") if "eegdsp_version" in keys else ():
        source.start_time = datetime.fromisoformat(text)
    return source


def _signals(member: IO[bytes]) -> tuple[int, int, Iterator[NDArray[np.float64]]]:
    first_version = npy.read_magic(member) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, by_sample, dtype = read_header(member)
    channels, samples = shape if len(shape) == 2 else (1, shape[0]) if len(shape) == 1 else (0, 0)
    if dtype.kind not in "iuf" or not 1 <= channels <= MAX_CHANNELS:
        raise ValueError(
            f"the data must be real numbers shaped (channels, samples) with at most "
            f"{MAX_CHANNELS} channels; got {dtype} of shape {shape}"
        )

    def take(count: int) -> NDArray[Any]:
        data = member.read(channels * count * dtype.itemsize)
        if len(data) < channels * count * dtype.itemsize:
            raise ValueError("the data is shorter than its header says")
        return np.frombuffer(data, dtype).reshape(
            (channels, count), order="F" if by_sample else "C"
        )

    def pieces() -> Iterator[NDArray[np.float64]]:
        whole, step = None if by_sample else take(samples), block_length(channels)
        for at in range(0, samples, step):
            piece = take(min(step, samples - at)) if whole is None else whole[:, at : at + step]
            yield piece.astype(np.float64)

    return channels, samples, pieces()
