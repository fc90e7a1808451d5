"""An EMG envelope in integers, live from a simulated board. The muscle is synthetic."""

import numpy as np

from eegdsp import BiquadCascade, Chain, Downsample, Mix, Pointwise, Recording, Units, design
from eegdsp.live import Simulator, Stream


def front_end(channels, fs):
    """Each pair of electrodes gives one envelope. It needs no FPU, and so suits an Uno."""
    pairs, muscles = np.kron(np.eye(channels // 2), [1, -1]), channels // 2
    band = np.vstack([design.highpass(20, fs=fs, order=2), design.notch(50, fs=fs)])
    return Chain(
        Mix(pairs, names=[f"muscle {n + 1}" for n in range(muscles)], dtype="int32"),
        BiquadCascade(band, muscles, arithmetic="df1-q31-ef"),
        Pointwise("abs", muscles, dtype="int32"),
        BiquadCascade(design.lowpass(4, fs=fs, order=2), muscles, arithmetic="df1-q31-ef"),
        Downsample(round(fs / 10), muscles, dtype="int32"),
        fs=fs,
        units=Units(input=0.001, output=0.001),
    )


def main():
    electrodes = np.random.default_rng(0).normal(20_000, 3, (8, 750))
    electrodes[0, 250:500] += np.random.default_rng(1).normal(0, 300, 250)  # a contraction
    with (
        Simulator("cyton", signal=Recording(electrodes, 250)) as board,
        Stream(board.port, device="cyton", chain=front_end(8, 250)) as stream,
    ):
        for block in stream:
            for level in block.data[0]:
                print(f"{stream.channel_names[0]} {level:4.0f} µV", "on" if level > 50 else "off")
            if block.start + block.data.shape[1] >= 28:
                break


if __name__ == "__main__":
    main()
