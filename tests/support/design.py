"""Helpers for the filter design tests."""

import warnings

import numpy as np
from scipy import signal

from eegdsp import BiquadCascade, PrecisionWarning


def response(sos, frequencies, fs):
    return signal.sosfreqz(sos, np.atleast_1d(np.asarray(frequencies, float)), fs=fs)[1]


def gain_db(sos, frequencies, fs):
    return 20 * np.log10(np.maximum(np.abs(response(sos, frequencies, fs)), 1e-30))


def rms(x):
    return float(np.sqrt(np.mean(np.square(x, dtype=float))))


def unwarned(sos, arithmetic):
    """A one-channel cascade, for tests of designs that are known to be degraded."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PrecisionWarning)
        return BiquadCascade(sos, 1, arithmetic=arithmetic)


def matlab_form(sos):
    """SOS and G as MATLAB keeps them: every b0 is 1, and G ends with an output gain."""
    matrix = sos.copy()
    matrix[:, :3] /= sos[:, :1]
    return matrix, np.append(sos[:, 0], 1)


def fcf_text(matrix, scales=()):
    lines = [
        "% Coefficient Format: Decimal",
        "",
        "% Filter Structure    : Direct-Form II, Second-Order Sections   ",
        f"% Number of Sections  : {len(matrix)}   ",
        "      ",
        "SOS Matrix:      ",
        *("  ".join(f"{value:.17g}" for value in row) + "   " for row in matrix),
        "      ",
    ]
    if len(scales):
        lines += ["Scale Values:   ", *(f"{value:.17g}   " for value in scales), ""]
    return "\n".join(lines)


def header_text(matrix, scales, *, c_type="real64_T", unity=1, number="{:.17g}"):
    rows = np.tile([1.0, 0, 0, 1, 0, 0], (2 * len(matrix) + 1, 1))
    rows[1::2], rows[::2, 0] = matrix, scales
    lengths = ",".join("13"[index % 2] for index in range(len(rows)))
    text = '/*\n * Numerator : s16,13 -> [-4 4)\n */\n//#include "tmwtypes.h"\n'
    text += f"#define MWSPT_NSEC {len(rows)}\n"
    for count, name, half in [("NL", "NUM", rows[:, :3]), ("DL", "DEN", rows[:, 3:])]:
        body = ",\n".join(f"  {{\n {', '.join(map(number.format, r * unity))}\n  }}" for r in half)
        text += f"const int {count}[MWSPT_NSEC] = {{ {lengths} }};\n"
        text += f"const {c_type} {name}[MWSPT_NSEC][3] = {{\n{body}\n}};\n"
    return text
