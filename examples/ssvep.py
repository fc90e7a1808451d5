"""An SSVEP detector: which of three flickering lights is watched? The responses are synthetic."""

import numpy as np

from eegdsp import BiquadCascade, Chain, Mix, Window, design
from eegdsp.simulation import SyntheticEEG

FS, LIGHTS = 250, np.array([12, 15, 17])  # Hz


def front_end():
    """The two channels at the back of the head, against the mean of the other six."""
    return Chain(
        Mix([[-1 / 6] * 6 + [1 / 2] * 2], names=["occipital"]),
        BiquadCascade(design.bandpass(6, 40, fs=FS), 1),
    )


def main():
    eeg = SyntheticEEG(8, fs=FS).read(18 * FS)
    watched = np.repeat([15, 12, 17], 6 * FS)  # six seconds each
    eeg[6:] += 4 * np.sin(2 * np.pi * np.cumsum(watched) / FS)

    chain, window = front_end(), Window(1, 2 * FS, step=FS)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(2 * FS), LIGHTS) / FS)
    chain.prime()
    for block in np.hsplit(eeg, eeg.shape[1] // 10):  # as from a board
        for samples, start in zip(window.feed(chain.process(block)), window.starts, strict=True):
            amplitudes = np.abs(samples[0] @ waves) / FS
            print(
                f"{start / FS:2.0f} s: {LIGHTS[amplitudes.argmax()]} Hz, {amplitudes.max():.1f} µV"
            )


if __name__ == "__main__":
    main()
