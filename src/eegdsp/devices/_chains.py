"""The filters that a board gets when the user names none."""

import numpy as np
from numpy.typing import NDArray

from eegdsp import design
from eegdsp.filters import (
    ARITHMETICS,
    ArithmeticName,
    BiquadCascade,
    MovingAverage,
    RCHighpass,
    Stage,
)

_LOW_EDGE, _HIGH_EDGE = 1.0, 45.0  # Hz


def _general(
    fs: float, channels: int, mains: float | None, arithmetic: ArithmeticName
) -> list[Stage]:
    sections = [design.highpass(_LOW_EDGE, fs=fs, order=2), *_lowpass_and_notches(fs, mains)]
    return [BiquadCascade(np.vstack(sections), channels, arithmetic=arithmetic)]


def _nctu16(
    fs: float, channels: int, mains: float | None, arithmetic: ArithmeticName
) -> list[Stage]:
    window = max(1, round(fs / (mains or 60)))
    return [MovingAverage(window, channels, dtype=ARITHMETICS[arithmetic].dtype)]


def _sound_card(
    fs: float, channels: int, mains: float | None, arithmetic: ArithmeticName
) -> list[Stage]:
    highpass = RCHighpass(_LOW_EDGE, channels, fs=fs, dtype=ARITHMETICS[arithmetic].dtype)
    if not (sections := _lowpass_and_notches(fs, mains)):
        return [highpass]
    return [highpass, BiquadCascade(np.vstack(sections), channels, arithmetic=arithmetic)]


def _veerg(
    fs: float, channels: int, mains: float | None, arithmetic: ArithmeticName
) -> list[Stage]:
    sos = [design.highpass(_LOW_EDGE, fs=fs, order=2, family="ellip", ripple=1, attenuation=80)]
    if fs / 2 > _HIGH_EDGE:
        sos.append(design.lowpass(_HIGH_EDGE, fs=fs, order=2))
    if mains and mains < fs / 2:
        sos.append(design.notch(mains, fs=fs))
    return [BiquadCascade(np.vstack(sos), channels, arithmetic=arithmetic)]


# The filters that a board's designers published, by its protocol.
_PUBLISHED = {"nctu16": _nctu16, "pcm16": _sound_card, "veerg": _veerg}


def default_stages(
    protocol: str, fs: float, channels: int, mains: float | None, arithmetic: ArithmeticName
) -> list[Stage]:
    return _PUBLISHED.get(protocol, _general)(fs, channels, mains, arithmetic)


def _lowpass_and_notches(fs: float, mains: float | None) -> list[NDArray[np.float64]]:
    """Those that fit below the Nyquist frequency."""
    sections = [design.lowpass(_HIGH_EDGE, fs=fs, order=4)] if fs / 2 > _HIGH_EDGE else []
    hums = [mains] if mains else [50.0, 60.0]
    return sections + [design.mains_notch(hum, fs=fs) for hum in hums if hum < fs / 2]
