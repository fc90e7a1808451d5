"""The packets of Upside Down Labs' Chords sketches."""

from eegdsp.protocols._described import Described


class Chords(Described):
    name = "chords"
    default_channels = 6
    trial_channels = range(1, 17)
    weakly_framed = True

    def __init__(self) -> None:
        super().__init__(
            [{"sync": "C7 7C"}, {"counter": "uint8"}, {"samples": "uint16be"}, {"end": "01"}]
        )
