"""Alpha neurofeedback: a bar that follows the amplitude from 8 to 13 Hz, five times a second.

python examples/alpha_feedback.py [FILE CHANNEL]; without a file, the EEG is synthetic.
"""

import sys

import numpy as np

import eegdsp
from eegdsp import BiquadCascade, Chain, Downsample, Pointwise, design


def front_end(channels, fs):
    """In float32, so that it can also be exported to an Uno."""
    return Chain(
        BiquadCascade(design.bandpass(8, 13, fs=fs, order=2), channels, arithmetic="df2t-f32"),
        Pointwise("square", channels, dtype="float32"),
        BiquadCascade(design.exponential(0.5, fs=fs), channels, arithmetic="df2t-f32"),
        Downsample(round(fs / 5), channels, dtype="float32"),
        Pointwise("sqrt", channels, dtype="float32"),
        fs=fs,
    )


def main(path=None, channel="Oz"):
    if path:
        eeg = eegdsp.read(path, picks=channel)
    else:
        eeg = eegdsp.simulation.SyntheticEEG(1, alpha=30).recording(20)
    chain = front_end(1, eeg.fs)
    chain.prime()
    for block in np.array_split(eeg.data[0], eeg.data.size // 10):  # as from a board
        for amplitude in chain.process(block):
            print(f"{amplitude:5.1f} µV", "#" * min(round(amplitude), 70))


if __name__ == "__main__":
    main(*sys.argv[1:])
