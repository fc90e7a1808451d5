"""Reading a board's stored bytes through the pipeline."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

from eegdsp import devices
from eegdsp._checks import warn
from eegdsp.devices import (
    SAMPLE_BYTES,
    Device,
    candidates,
    family_of,
    no_packets_message,
    recognize,
)
from eegdsp.io._captures._journal import Journal, Mark
from eegdsp.io._options import Options
from eegdsp.io._reading import Rate, Unit, decisions
from eegdsp.streaming import Block, Pipeline, Source


def read_capture(
    kind: str,
    chunks: Iterator[bytes],
    options: Options,
    journal: Journal | None = None,
) -> Source:
    options.refuse_all_but(["unit"] if options.unit == "counts" else [], "a board's packets")
    fs, device = options.fs, options.device
    head = b""
    while len(head) < SAMPLE_BYTES and (chunk := next(chunks, None)) is not None:
        head += chunk
    if not head:
        raise ValueError("the file is empty")
    if journal is not None:
        device = journal.device_or(device)
    elif device and (other := family_of(device).mistaken_for(device, head[:SAMPLE_BYTES])):
        warn(f"reading as {device.name}, but the packets look like those of {other}")
    board = device or recognize(head)
    if device is not None:
        if journal is None:
            board = family_of(device).fitted(device, head[:SAMPLE_BYTES]) or device
        _check_fit(head, board)
    elif fs is None:
        family_of(board).check_rate_is_known(board)
    if fs is None and "fs" in board.assumed:
        warn(
            f"the bytes of {board.name} do not tell their rate: taken as {board.fs:g} samples/s; "
            "give --fs (fs=)"
        )
    pipeline = Pipeline(devices.get(board, fs=fs) if fs else board)

    origin = "option" if fs else "file" if journal else "device"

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
        decisions=decisions(Rate(pipeline.fs, origin), Unit(["counts"], "layout")),
    )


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
