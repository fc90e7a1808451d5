"""NumPy's NPZ, read and written a block at a time. Every bit is kept."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from eegdsp._checks import positive
from eegdsp.devices import Device
from eegdsp.io._source import (
    MAX_CHANNELS,
    Block,
    Marks,
    Source,
    block_length,
    check_version,
    choose_rate,
    distinct,
    with_marks,
)
from eegdsp.io._timeline import Timeline
from eegdsp.recording import Event, Gap, numbered_names

VERSION = 1

_HEADER_BYTES = 128
_LOCAL_CRC_OFFSET = 14
_CRC_POLYNOMIAL = 0xEDB88320


def write_npz(source: Source, path: Path) -> None:
    channels, marks = len(source.channel_names), Marks()
    with path.open("wb") as file, zipfile.ZipFile(file, "w") as archive:
        entry, draft = zipfile.ZipInfo("data.npy"), _header(channels, 0)
        with archive.open(entry, "w", force_zip64=True) as member:
            header_at = file.tell()
            member.write(draft)
            for block in source.blocks:
                marks.add(block)
                member.write(block.data.T.astype("<f8", copy=False).tobytes())

        # Only now is the length known. Mending the header and its checksum saves a second pass.
        header, end = _header(channels, marks.samples), file.tell()
        change = zlib.crc32(draft) ^ zlib.crc32(header)
        entry.CRC ^= _carried(change, entry.file_size - len(header))
        file.seek(entry.header_offset + _LOCAL_CRC_OFFSET)
        file.write(struct.pack("<I", entry.CRC))
        file.seek(header_at)
        file.write(header)
        file.seek(end)

        events = marks.events()
        arrays: dict[str, NDArray[Any]] = {
            "eegdsp_version": np.array(VERSION, np.int64),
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
    """An NPY header of fixed size. Fortran order lets samples be appended."""
    fields = {"descr": "<f8", "fortran_order": True, "shape": (channels, samples)}
    text = repr(fields).ljust(_HEADER_BYTES - 11) + "\n"
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text.encode()


def _carried(change: int, length: int) -> int:
    """What a change in a CRC-32 becomes after `length` more bytes: change · x^(8·length)."""
    power = 1 << 23  # x^8, with the bits reflected as CRC-32 has them
    while length:
        if length & 1:
            change = _multiply(change, power)
        power, length = _multiply(power, power), length >> 1
    return change


def _multiply(a: int, b: int) -> int:
    product = 0
    for bit in reversed(range(32)):
        product ^= b * (a >> bit & 1)
        b = b >> 1 ^ _CRC_POLYNOMIAL * (b & 1)
    return product


def read_npz(file: IO[bytes], fs: float | None, device: Device | None) -> Source:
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
        check_version("the file", version, VERSION)
    if "data" not in keys and len(keys) > 1:
        raise ValueError(f"no array is named 'data'; there are {', '.join(keys)}")
    stated = [positive("the array 'fs'", rate) for rate in load("fs", "iuf")]
    if len(set(stated)) > 1:
        raise ValueError("the array 'fs' holds several rates, and only one is possible")
    rate = choose_rate(stated[0] if stated else None, fs, device)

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

    timeline = Timeline(channels, rate)
    blocks: Iterator[Block] = (block for piece in pieces for block in timeline.extend(piece))
    marked = with_marks(blocks, map(Event, at, labels, lengths), map(Gap, gaps[::2], gaps[1::2]))
    source = Source("NPZ", rate, distinct(names), marked, device, samples=samples)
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
