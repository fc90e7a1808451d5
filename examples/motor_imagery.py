"""A motor-imagery front end: mu power over each hand's area, as z-scores. The EEG is synthetic."""

import numpy as np

from eegdsp import BiquadCascade, Chain, Downsample, Mix, Pointwise, Standardize, design
from eegdsp.simulation import SyntheticEEG

FS = 250
LAPLACIANS = np.kron(np.eye(2), [1, -1 / 3, -1 / 3, -1 / 3])  # C3, F3, T7, P3; C4, F4, T8, P4


def front_end():
    return Chain(
        Mix(LAPLACIANS, names=["C3", "C4"]),
        BiquadCascade(design.bandpass(8, 30, fs=FS), 2),
        Pointwise("square", 2),
        BiquadCascade(design.exponential(0.5, fs=FS), 2),
        Downsample(FS // 5, 2),
        Standardize(20, 2, fs=5),
        fs=FS,
    )


def main():
    eeg, seconds = SyntheticEEG(8, fs=FS).read(48 * FS), np.arange(48 * FS) / FS
    mu, is_right_hand = 20 * np.sin(2 * np.pi * 11 * seconds), seconds // 4 % 2 == 0
    eeg[0] += mu * np.where(is_right_hand, 0.4, 1)  # Imagining a hand damps the other side's mu.
    eeg[4] += mu * np.where(is_right_hand, 1, 0.4)

    chain = front_end()
    chain.prime()
    for second, block in enumerate(np.hsplit(eeg, 48), 1):
        c3, c4 = chain.process(block)[:, -1]
        print(f"{second:2} s: C3 {c3:+.1f}, C4 {c4:+.1f},", "right" if c3 < c4 else "left")


if __name__ == "__main__":
    main()
