"""Helpers for the filter design tests."""

import numpy as np
from scipy import signal


def response(sos, frequencies, fs):
    return signal.sosfreqz(sos, np.atleast_1d(np.asarray(frequencies, float)), fs=fs)[1]


def gain_db(sos, frequencies, fs):
    return 20 * np.log10(np.maximum(np.abs(response(sos, frequencies, fs)), 1e-30))
