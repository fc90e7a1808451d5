"""Publishing to the Lab Streaming Layer."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp.recording import as_annotations
from eegdsp.streaming import Block


def load_pylsl() -> Any:
    with needs_extra("lsl"):
        try:
            import pylsl
        except RuntimeError as error:  # pylsl is there, but not the library it wraps.
            raise ImportError(str(error)) from error
    return pylsl


class Outlets:
    """An EEG stream called `name`, and a stream of its events and gaps, `name`-markers."""

    def __init__(self, name: str, channel_names: tuple[str, ...], unit: str, fs: float) -> None:
        pylsl = load_pylsl()
        # The source id lets an inlet carry on when this program is started again.
        source = f"eegdsp:{name}:{len(channel_names)}:{fs:g}"
        signals = pylsl.StreamInfo(name, "EEG", len(channel_names), fs, "float32", source)
        signals.set_channel_labels(list(channel_names))
        signals.set_channel_types("EEG" if unit == "µV" else "misc")
        signals.set_channel_units(unit.replace("µV", "microvolts"))
        markers = pylsl.StreamInfo(
            f"{name}-markers", "Markers", 1, pylsl.IRREGULAR_RATE, "string", f"{source}:markers"
        )
        self._signals, self._markers = pylsl.StreamOutlet(signals), pylsl.StreamOutlet(markers)
        self._clock_offset = pylsl.local_clock() - time.perf_counter()
        self._last_stamp = -math.inf

    def publish(self, block: Block, time_of: Callable[[int], float]) -> None:
        """`time_of` gives a sample's time by `time.perf_counter`."""
        first = time_of(block.start) + self._clock_offset
        period = time_of(block.start + 1) - time_of(block.start)
        if samples := block.data.shape[1]:
            # When the clock is corrected backwards, stamps close up until it has caught up.
            steps = np.arange(samples) * period
            stamps = np.maximum(first + steps, self._last_stamp + (period + steps) / 2).tolist()
            self._last_stamp = stamps[-1]
            frames = np.ascontiguousarray(block.data.T, dtype=np.float32)
            self._signals.push_chunk(frames, stamps)
        for mark in as_annotations(block.events, block.gaps):
            self._markers.push_sample([mark.label], first + (mark.sample - block.start) * period)
