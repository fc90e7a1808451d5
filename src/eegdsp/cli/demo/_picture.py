"""The demo's traces and spectra, before and after."""

from typing import TYPE_CHECKING

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp.cli.demo._run import DEVICE, Run, measure, power_spectrum
from eegdsp.streaming import Block

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_SECONDS = 5
_LANE = 260  # µV between traces
_BEFORE, _AFTER, _GAP, _INK = "#c8553d", "#1f6f9f", "#f2b134", "#444444"


def draw(run: Run) -> "Figure":
    with needs_extra("plot"):
        from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.2), layout="constrained")
    axes = figure.subplot_mosaic(
        [["before", "spectrum"], ["after", "spectrum"]], width_ratios=[2, 1]
    )
    signal, fs, shown = run.signal, DEVICE.fs, _busiest_stretch(run.signal)
    times = np.arange(shown.start, shown.stop) / fs
    offsets = signal.raw[[0, -1], shown].mean(axis=1)
    for name, signals, means, colour, title in [
        ("before", signal.raw, offsets, _BEFORE, "As the board sends it: hum and electrode offset"),
        ("after", signal.data, (0, 0), _AFTER, "After eegdsp: blinks and alpha"),
    ]:
        plot = axes[name]
        for trace, mean, lane in zip(signals[[0, -1], shown], means, (_LANE, 0), strict=True):
            plot.plot(times, trace - mean + lane, color=colour, linewidth=0.8)
        places = zip(("Front", "Back"), means, strict=True)
        labels = [f"{place}\n{mean / 1000:+.1f} mV" if mean else place for place, mean in places]
        plot.set_yticks([_LANE, 0], labels)
        plot.set(xlim=(times[0], times[-1]), ylim=(-150, _LANE + 240))
        plot.set_title(title, loc="left", color=colour, fontweight="bold", fontsize=11)
        plot.spines[["top", "right", "left"]].set_visible(False)
        plot.tick_params(left=False)
        for start, length in signal.gaps:
            plot.axvspan(start / fs, (start + length) / fs, color=_GAP, zorder=0)

        frequencies, density = power_spectrum(signals[-1])
        axes["spectrum"].semilogy(frequencies, density, color=colour, label=name)

    after = axes["after"]
    after.set_xlabel("Time (s)")
    if gaps := [gap for gap in signal.gaps if shown.start <= gap.start < shown.stop]:
        lost = sum(gap.length for gap in gaps)
        note = f"  {lost} packet{'s' * (lost != 1)} lost, time kept"
        after.annotate(note, (sum(gaps[-1]) / fs, _LANE + 160), color=_INK, va="center")
    after.plot([times[8]] * 2, [_LANE + 110, _LANE + 210], color=_INK)
    after.annotate(" 100 µV", (times[10], _LANE + 160), color=_INK, va="center")

    spectrum, found = axes["spectrum"], measure(run)
    spectrum.set(xlim=(0, 80), ylim=(1e-3, 1e4), xlabel="Frequency (Hz)", ylabel="µV²/Hz")
    spectrum.set_title("Spectrum at the back", loc="left", fontweight="bold", fontsize=11)
    spectrum.spines[["top", "right"]].set_visible(False)
    spectrum.legend(frameon=False, loc="lower left")
    hum = f"hum: {found['hum_before']:.0f} → {found['hum_after']:.2f} µV"
    for text, hertz, height in [("alpha", found["alpha_peak"], 400), (hum, run.mains, 3500)]:
        spectrum.annotate(text, (hertz, height), color=_INK, ha="center")
    return figure


def _busiest_stretch(signal: Block) -> slice:
    """Of the stretches with a gap past their middle, the one that best shows a blink."""
    length = round(_SHOWN_SECONDS * DEVICE.fs)
    starts = [max(gap.start - length * 2 // 3, 0) for gap in signal.gaps] or [0]
    inner = slice(length // 6, length * 3 // 5)
    best = max(starts, key=lambda start: signal.data[0, start:][inner].max())
    return slice(best, min(best + length, signal.data.shape[1]))
