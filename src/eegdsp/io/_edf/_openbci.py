"""The BDF files of the OpenBCI GUI, whose header is the same whatever the samples are."""

import numpy as np

from eegdsp._checks import warn
from eegdsp.io._edf._header import Header
from eegdsp.io._edf._records import Records, bytes_of, integers

_CYTON_RANGE, _GANGLION_RANGE, _GANGLION_RATE = 187_500, 15_686, 200
_MIRRORED = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)], np.uint8)
_REMEDY = "--device cyton --unit counts --scale"


def is_from_gui(header: Header) -> bool:
    first, fields = header.signals[0], header.fields
    signature = (header.kind, fields["recording"], fields["reserved"], first.label)
    has_its_range = first.limits("physical")[1] in (_CYTON_RANGE, _GANGLION_RANGE)
    return (
        signature == ("BDF", "X X X X X", "24BIT", "EEG 1") and has_its_range and first.length > 1
    )


def mirrored(stored: Records) -> Records:
    return _MIRRORED[stored]


def has_mirrored_bytes(header: Header, records: Records) -> bool:
    """Older versions reverse the bits of each byte, which turns a smooth signal into noise."""
    eeg = [signal for signal in header.signals if signal.label.startswith("EEG")]
    stored = np.hstack([bytes_of(records, signal, 3) for signal in eeg])
    as_stored, mended = (np.abs(np.diff(integers(x, 3))).mean() for x in (stored, mirrored(stored)))
    if found := bool(mended < as_stored / 2):
        warn("the OpenBCI GUI stored the bits of each byte in reverse order: put them right")
    return found


def warn_of_scale(header: Header, *, is_old: bool) -> None:
    high, start = header.signals[0].limits("physical")[1], header.start_time
    if not is_old and (not start or start.year >= 2020):
        warn(
            "from version 5 (2020) on, the OpenBCI GUI stores µV under a header that is scaled for "
            f"counts, which makes the values {2**23 / high:.3g} times too small; {_REMEDY} 1 "
            "applies that factor"
        )
    elif header.signals[0].length == _GANGLION_RATE and high == _CYTON_RANGE:
        warn(
            "the OpenBCI GUI stored a Ganglion's counts under a Cyton's scale, which makes the "
            f"values {high / _GANGLION_RANGE:.3g} times too large; {_REMEDY} 0.00187 corrects that"
        )
