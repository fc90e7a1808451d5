"""The default filters of each board."""

import numpy as np

from eegdsp import design
from eegdsp._checks import one_of, positive
from eegdsp.filters import BiquadCascade, Chain, MovingAverage, RCHighpass

_LOW_EDGE, _HIGH_EDGE = 1.0, 45.0
_DTYPES = {"df2-f64": "float64", "df2-f32": "float32", "df2t-f64": "float64", "df2t-f32": "float32"}


def default_chain(
    protocol: str, fs: float, channels: int, mains: float | None, arithmetic: str
) -> Chain:
    dtype = _DTYPES[one_of("the arithmetic of a default chain", arithmetic, _DTYPES)]
    if mains is not None:
        mains = positive("mains", mains)
    if protocol == "nctu16":
        window = max(1, round(fs / (mains or 60)))
        return Chain(MovingAverage(window, channels, dtype=dtype), fs=fs)

    veerg, soundcard = protocol == "veerg", protocol == "pcm16"
    sections = []
    if veerg:
        sections.append(
            design.highpass(_LOW_EDGE, fs=fs, order=2, family="ellip", ripple=1, attenuation=80)
        )
    elif not soundcard:
        sections.append(design.highpass(_LOW_EDGE, fs=fs, order=2))
    if fs / 2 > _HIGH_EDGE:
        sections.append(design.lowpass(_HIGH_EDGE, fs=fs, order=2 if veerg else 4))
    hums = [mains] if mains else [] if veerg else [50.0, 60.0]
    sections += [design.notch(hum, fs=fs) for hum in hums if hum < fs / 2]

    first = [RCHighpass(_LOW_EDGE, channels, fs=fs, dtype=dtype)] if soundcard else []
    rest = [BiquadCascade(np.vstack(sections), channels, arithmetic=arithmetic)] if sections else []
    return Chain(*first, *rest, fs=fs)
