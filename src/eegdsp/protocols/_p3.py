"""OpenEEG P3. Its aux byte takes turns in slots, by the counter."""

import numpy as np
from numpy.typing import NDArray

from eegdsp.protocols._frames import Aux, DecoderStats, Frames, Index, Rows
from eegdsp.protocols._protocol import Field, Protocol, reading

_SLOTS, _ID_SLOT, _SWITCH_SLOT = 8, 0, 4
_ID_TEXT = np.frombuffer(b"mEEGv1.0\0", np.uint8)


class P3(Protocol):
    name = "openeeg-p3"
    default_channels, channel_choices = 6, (2, 4, 6)
    limits = (0, 1023)
    counter_period = 64
    fields = (Field("switches", range(16), 15),)
    weakly_framed = True

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        counter, byte = fields
        slot = counter % _SLOTS
        return {
            "counter": counter,
            "aux_byte": byte,
            **reading("id_text", byte.astype(np.uint8), index, slot == _ID_SLOT),
            **reading("switches", byte, index, slot == _SWITCH_SLOT),
        }

    def fields_to_send(self, codes: NDArray[np.uint8], counter: int) -> NDArray[np.uint8]:
        turn, slot = np.divmod(counter + np.arange(codes.shape[1]), _SLOTS)
        text = _ID_TEXT[turn % len(_ID_TEXT)]
        return np.asarray(
            np.select([slot == _ID_SLOT, slot == _SWITCH_SLOT], [text, codes]), np.uint8
        )

    def plausible(self, frames: Frames, stats: DecoderStats, size: int) -> bool:
        enough = super().plausible(frames, stats, size)
        return enough and bool(np.mean(np.diff(frames.aux["counter"]) == 1) > 0.5)
