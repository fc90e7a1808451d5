"""P300 epochs, cut as the blocks come: python examples/p300_epochs.py [FILE CHANNEL].

Events labelled 1 are standards, and 2 are targets. Without a file, the EEG is synthetic.
"""

import sys

import numpy as np

from eegdsp import BiquadCascade, Recording, Window, design, read, simulation


def synthetic():
    data = simulation.SyntheticEEG(1, fs=250).read(60_000)
    events = [(250 + 150 * n, "1" if n % 5 else "2") for n in range(395)]
    for sample, _ in events[::5]:
        data[:, sample + 50 : sample + 125] += 10 * np.hanning(75)
    return Recording(data, 250, events=events)


def main(path=None, channel="TP9"):
    eeg = read(path, picks=channel) if path else synthetic()
    band = BiquadCascade(design.bandpass(0.5, 20, fs=eeg.fs, order=2), 1)
    tenth, kept = round(eeg.fs / 10), {"1": [], "2": []}
    window = Window(1, 8 * tenth, before=tenth)  # from -0.1 to 0.7 s
    band.prime()
    for start in range(0, eeg.data.shape[1], 10):  # as from a board
        events = [event for event in eeg.events if start <= event.sample < start + 10]
        epochs = window.feed(band.process(eeg.data[:, start : start + 10]), events=events)
        for [epoch], event in zip(epochs, window.events, strict=True):
            if event.label in kept and np.ptp(epoch) < 100:  # µV; more is a blink
                kept[event.label].append(epoch[4 * tenth : 5 * tenth].mean() - epoch[:tenth].mean())
    difference = np.mean(kept["2"]) - np.mean(kept["1"])
    print(f"{difference:+.1f} µV from 0.3 to 0.4 s, in {len(kept['2'])} targets")


if __name__ == "__main__":
    main(*sys.argv[1:])
