"""What `state` returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp._names import some
from eegdsp.analysis._results import Result, percents, table
from eegdsp.analysis._results._drawing import COLORS, GREY, Figure, decades
from eegdsp.analysis._signals import Floats, Mask
from eegdsp.analysis._wavelet import ALPHA, BETA


class Windows(NamedTuple):
    """The one-second windows of all subjects."""

    powers: Floats  # (windows, channels, bands)
    second: Mask  # Whether it has the second label.
    subject: NDArray[np.intp]
    trial: NDArray[np.intp]
    in_blocks: list[str]  # The subjects whose trials were cut from one recording.


@dataclass(frozen=True, eq=False, repr=False)
class States(Result):
    """What `state` returns: how well each subject's two states are told apart.

    Each accuracy is balanced: it is the mean of the two labels' hit rates, from 0 to 1, so that
    guessing scores 0.5.

    Attributes
    ----------
    subjects : tuple of str
        The names of the subjects. A single unnamed one is "subject".
    labels : tuple of str
        The two labels.
    channel_names : tuple of str
        The channels that were used.
    windows : tuple of int
        How many seconds of each subject were used.
    trial_accuracy : ndarray, shape (subjects,)
        The accuracy on each trial, when trained on the subject's other trials.
    subject_accuracy : ndarray, shape (subjects,)
        The accuracy when trained on the other subjects only, or NaN if there are none.
    calibrated_accuracy : ndarray, shape (subjects,)
        The same, after each subject's mean is taken off the features. That needs a recording of the
        new subject in both states, but not its labels.
    rule_accuracy : ndarray, shape (subjects,)
        The accuracy of "meditation if alpha exceeds beta". It is NaN unless just one label holds
        "medit", "closed", "relax" or "rest".
    bands : dict of str to (float, float)
        The edges of each wavelet band in Hz.
    power : dict of str to ndarray, shape (subjects, bands)
        By label, the mean power in each wavelet band, in µV².
    """

    subjects: tuple[str, ...]
    labels: tuple[str, ...]
    channel_names: tuple[str, ...]
    windows: tuple[int, ...]
    trial_accuracy: Floats
    subject_accuracy: Floats
    calibrated_accuracy: Floats
    rule_accuracy: Floats
    bands: dict[str, tuple[float, float]]
    power: dict[str, Floats]
    _windows: Windows

    def _scores(self) -> dict[str, Floats]:
        scores = {
            "trial left out": self.trial_accuracy,
            "subject left out": self.subject_accuracy,
            "same, calibrated": self.calibrated_accuracy,
            "alpha > beta rule": self.rule_accuracy,
        }
        return {name: values for name, values in scores.items() if np.isfinite(values).any()}

    def _report(self) -> str:
        subjects, seconds, scores = self.subjects, [*map(str, self.windows)], self._scores()
        if len(subjects) > 1:
            subjects, seconds = (*subjects, "mean"), [*seconds, ""]
            scores = {name: np.append(values, values.mean()) for name, values in scores.items()}
        columns = [[name, *percents(values)] for name, values in scores.items()]
        caveat = (
            f"\n\nWith one recording of a label ({some(self._windows.in_blocks)}), the trials are "
            "its blocks,\nso any other difference between the recordings also scores."
        )
        return (
            f"Balanced accuracy, {' against '.join(self.labels)}, on {some(self.channel_names)}\n\n"
            + table(["subject", *subjects], ["seconds", *seconds], *columns)
            + (caveat if self._windows.in_blocks else "")
        )

    def _draw(self, figure: Figure) -> None:
        from matplotlib.ticker import NullFormatter

        figure.set_size_inches(9, 4.4)
        cloud, bars = figure.subplots(1, 2)
        powers, second = self._windows.powers.mean(1), self._windows.second
        for label, chosen, color in zip(self.labels, (~second, second), COLORS, strict=False):
            beta, alpha = powers[chosen, BETA], powers[chosen, ALPHA]
            cloud.scatter(beta, alpha, 12, color, alpha=0.55, linewidths=0, label=label)
        decades(cloud)
        cloud.set_xscale("log")
        cloud.xaxis.set_major_formatter("{x:g}")
        cloud.xaxis.set_minor_formatter(NullFormatter())
        ends = powers[:, ALPHA : BETA + 1].min() / 1.5, powers[:, ALPHA : BETA + 1].max() * 1.5
        cloud.plot(ends, ends, "--", color=GREY, linewidth=0.8, label="alpha = beta")
        cloud.set(
            xlabel="Beta, 16–32 Hz (µV²)", ylabel="Alpha, 8–16 Hz (µV²)", xlim=ends, ylim=ends
        )
        cloud.set_title("Wavelet power of each second")
        cloud.legend(loc="lower right")

        scores, places = self._scores(), np.arange(len(self.subjects))
        width = 0.8 / max(len(scores), 2)
        for step, ((name, values), color) in enumerate(
            zip(scores.items(), COLORS[2:], strict=False)
        ):
            left = places + (step - (len(scores) - 1) / 2) * width
            drawn = bars.bar(left, 100 * values, width, color=color, label=name)
            if len(places) <= 4:
                bars.bar_label(drawn, fmt="%.0f", fontsize=8)
        bars.axhline(50, color="k", linestyle=":", linewidth=0.8)
        bars.set_xticks(places, self.subjects, rotation=90 if len(places) > 6 else 0)
        bars.set(ylim=(0, 106), xlim=(-0.6, len(places) - 0.4), ylabel="%")
        bars.set_title("Balanced accuracy; guessing scores 50")
        bars.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.08 if len(places) <= 6 else -0.25), ncols=2
        )
