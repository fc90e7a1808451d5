"""Bare frames of the TI ADS1299."""

import numpy as np

from eegdsp.protocols._frames import DecoderStats, Frames
from eegdsp.protocols._protocol import BYTE, INT24, Field, Protocol


class Ads1299(Protocol):
    name = "ads1299"
    default_channels, channel_choices = 8, (4, 6, 8)
    limits = INT24
    fields = (Field("lead_off_p", BYTE), Field("lead_off_n", BYTE), Field("gpio", range(16)))
    weakly_framed = True
    yields_to_others = True  # Any stream with a steady byte of C0 to CF in it passes for frames.

    def plausible(self, frames: Frames, stats: DecoderStats, size: int) -> bool:
        if not super().plausible(frames, stats, size):
            return False
        steady_status = np.mean(~np.diff(list(frames.aux.values())).any(axis=0)) > 0.5
        return bool(steady_status and np.diff(frames.counts).any())
