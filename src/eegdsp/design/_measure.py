"""Properties of stable second-order sections, computed in float64."""

import math

import numpy as np
from numpy.typing import ArrayLike

from eegdsp._checks import real_array
from eegdsp.filters import Floats, frequency_grid, response, roots

# No simulation follows a transient for more samples than this.
MAX_DECAY_SAMPLES = 1 << 20
SETTLED = 1e-4

_TIME_CONSTANTS = 16
_USUAL_PEAK_GAINS = (0.25, 4.0)


def as_signal(signal: ArrayLike) -> Floats:
    """The user's signal, checked: one channel, or (channels, samples)."""
    array = real_array("signal", signal)
    if array.ndim not in (1, 2) or not array.size:
        raise ValueError(f"signal must be 1-D or (channels, samples), not empty; got {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError("signal must be finite; fill its gaps first")
    return array.astype(np.float64)


def decibels(gain: float) -> float:
    return 20 * math.log10(gain) if gain else -math.inf


def peak_gain(sos: Floats) -> float:
    return float(np.abs(response(sos, frequency_grid(sos))).max())


def gain_warning(gain: float) -> str | None:
    if _USUAL_PEAK_GAINS[0] <= gain <= _USUAL_PEAK_GAINS[1]:
        return None
    return (
        f"the pass-band gain is {gain:.3g} ({decibels(gain):+.0f} dB); if this is an SOS matrix "
        "from MATLAB, its scale values (G) may be missing"
    )


def dc_gain(sos: Floats) -> float:
    return math.prod(math.fsum(row[:3]) / math.fsum(row[3:]) for row in sos.tolist())


def pole_radius(sos: Floats) -> float:
    return float(np.abs(roots(sos[:, 3:])).max())


def decay_length(sos: Floats) -> int:
    """Samples after which a transient is negligible, up to MAX_DECAY_SAMPLES."""
    time_constant = 1 / max(1 - pole_radius(sos), 1 / MAX_DECAY_SAMPLES)
    # Each further section can hold the transient back by about a time constant.
    return min(math.ceil((_TIME_CONSTANTS + len(sos)) * (time_constant + 2)), MAX_DECAY_SAMPLES)


def step_response(sos: Floats) -> Floats:
    from scipy import signal

    return np.asarray(signal.sosfilt(sos, np.ones(decay_length(sos))))


def settling_length(sos: Floats) -> int:
    """Samples until the step response stays within SETTLED of its final value."""
    unsettled = np.abs(step_response(sos) - dc_gain(sos)) > SETTLED * peak_gain(sos)
    return int(np.flatnonzero(unsettled).max(initial=-1)) + 1


def worst_case_gain(sos: Floats) -> float:
    """The most that any section's output can reach, for any input within ±1."""
    from scipy import signal

    impulse_response = np.zeros(decay_length(sos))
    impulse_response[0] = worst = 1.0
    for section in sos:
        impulse_response = signal.sosfilt(section[None], impulse_response)
        worst = max(worst, float(np.abs(impulse_response).sum()))
    return worst
