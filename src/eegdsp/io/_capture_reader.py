"""Reading a board's stored bytes through the pipeline."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

from eegdsp import devices
from eegdsp.devices import Device
from eegdsp.devices._recognition import (
    SAMPLE_BYTES,
    candidates,
    mistaken_cyton,
    no_packets_message,
    recognize,
)
from eegdsp.io._capture import Journal, Mark
from eegdsp.io._pipeline import Pipeline
from eegdsp.io._source import Block, Source, warn


def read_capture(
    kind: str,
    chunks: Iterator[bytes],
    fs: float | None,
    device: Device | None,
    journal: Journal | None = None,
) -> Source:
    head = b""
    while len(head) < SAMPLE_BYTES and (chunk := next(chunks, None)) is not None:
        head += chunk
    if not head:
        raise ValueError("the file is empty")
    if journal is not None:
        device = journal.device_or(device)
    elif device is not None and (other := mistaken_cyton(head, device)):
        warn(f"reading as {device.name}, but the packets look like those of {other}")
    board = device or _recognized(head, fs)
    if device is not None:
        _check_fit(head, device)
    pipeline = Pipeline(devices.get(board, fs=fs) if fs else board)

    def blocks() -> Iterator[Block]:
        yield from _replay(pipeline, chain([head], chunks), deque(journal.marks if journal else ()))
        decoded, skipped = pipeline.stats["decoded_bytes"], pipeline.stats["skipped_bytes"]
        if not pipeline.samples:
            raise ValueError(no_packets_message(head, board))
        if skipped > decoded:
            warn(
                f"only {decoded / (decoded + skipped):.0%} of the bytes are packets of {board.name}"
            )

    return Source(
        kind,
        pipeline.fs,
        board.channel_names,
        blocks(),
        pipeline.device,
        stats=lambda: pipeline.stats,
        clipped=lambda: pipeline.clipped,
        start_time=journal.start_time if journal else None,
    )


def _recognized(head: bytes, fs: float | None) -> Device:
    board = recognize(head)
    if fs is None and board.protocol == "ads1299":
        raise ValueError("these are ADS1299 frames, which do not tell their rate: give --fs (fs=)")
    if fs is None and board.protocol == "openeeg-p2":  # Many a home-made sketch sends these.
        warn(
            f"P2 packets do not tell their rate: taken as {board.name} at {board.fs:g} samples/s; "
            "give --device (device=) or --fs (fs=)"
        )
    return board


def _check_fit(head: bytes, device: Device) -> None:
    """Refuse at once a device that finds only the few packets that chance makes of another's."""
    decoder = device.decoder()
    decoder.feed(head[:SAMPLE_BYTES])
    poor = 4 * decoder.stats.decoded_bytes < min(len(head), SAMPLE_BYTES)
    found = [(other.protocol, other.channels) for other in candidates(head)] if poor else []
    if found and (device.protocol, device.channels) not in found:
        raise ValueError(no_packets_message(head, device))


def _replay(pipeline: Pipeline, chunks: Iterable[bytes], marks: deque[Mark]) -> Iterator[Block]:
    def apply(mark: Mark) -> Iterator[Block]:
        if mark.label is None:
            yield from pipeline.mark_break(mark.samples)
        else:
            pipeline.mark_event(mark.label, sample=mark.samples)

    offset = 0
    for chunk in chunks:
        done = 0
        while marks and marks[0].offset - offset <= len(chunk):
            mark = marks.popleft()
            yield from pipeline.feed(chunk[done : mark.offset - offset])
            yield from apply(mark)
            done = mark.offset - offset
        yield from pipeline.feed(chunk[done:])
        offset += len(chunk)
    if marks:
        warn(f"the capture is shorter than its journal says: left out {len(marks)} later marks")
    yield from pipeline.flush()
