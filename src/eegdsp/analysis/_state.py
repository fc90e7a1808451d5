"""Attention against meditation, by the method of the sound-card EEG study."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp._extras import needs_extra
from eegdsp.analysis import _result
from eegdsp.analysis._inputs import Picks, Recordings, checked, live_names, pick, some, two_classes
from eegdsp.analysis._result import Result, percent, table
from eegdsp.analysis._signals import Floats, Mask
from eegdsp.analysis._statistics import balanced_accuracy
from eegdsp.analysis._wavelet import (
    ALPHA,
    BANDS,
    BETA,
    MIN_FS,
    alpha_dominates,
    features,
    recording_powers,
)
from eegdsp.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BLOCKS = 5
_MAX_WINDOWS = 20_000
_RESTING = re.compile("medit|closed|relax|(?<![a-z])rest", re.IGNORECASE)


class Windows(NamedTuple):
    """The one-second windows of all subjects."""

    powers: Floats  # (windows, channels, bands)
    second: Mask  # Whether it has the second label.
    subject: NDArray[np.intp]
    trial: NDArray[np.intp]
    in_blocks: list[str]  # The subjects whose trials were cut from one recording.


@dataclass(frozen=True, eq=False, repr=False)
class States(Result):
    """Balanced accuracies, from 0 to 1, for each subject. `StatePredictor` applies the model.

    Attributes:
        windows: How many seconds of each subject were used.
        trial_accuracy: Leave one trial out, within the subject.
        subject_accuracy: Trained on the other subjects only; NaN if there are none.
        calibrated_accuracy: The same, after taking each subject's mean off the features. That
            needs a recording of the new subject in both states, but not its labels.
        rule_accuracy: Of "meditation if alpha exceeds beta". NaN unless just one label holds
            "medit", "closed", "relax" or "rest".
        power: By label, the mean µV² in each wavelet band, shaped (subjects, bands).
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
        scores = self._scores()
        rows = [
            [name, str(self.windows[row]), *(percent(values[row]) for values in scores.values())]
            for row, name in enumerate(self.subjects)
        ]
        if len(rows) > 1:
            rows.append(["mean", "", *(percent(values.mean()) for values in scores.values())])
        caveat = (
            f"\n\nWith one recording of a label ({some(self._windows.in_blocks)}), the trials are "
            "its blocks,\nso any other difference between the recordings also scores."
        )
        return (
            f"Balanced accuracy, {' against '.join(self.labels)}, on {some(self.channel_names)}\n\n"
            + table(["subject", "seconds", *scores], rows)
            + (caveat if self._windows.in_blocks else "")
        )

    def _draw(self, figure: Figure) -> None:
        from matplotlib.ticker import NullFormatter

        figure.set_size_inches(9, 4.4)
        cloud, bars = figure.subplots(1, 2)
        powers, second = self._windows.powers.mean(1), self._windows.second
        for label, chosen, color in zip(
            self.labels, (~second, second), _result.COLORS, strict=False
        ):
            beta, alpha = powers[chosen, BETA], powers[chosen, ALPHA]
            cloud.scatter(beta, alpha, 12, color, alpha=0.55, linewidths=0, label=label)
        _result.decades(cloud)
        cloud.set_xscale("log")
        cloud.xaxis.set_major_formatter("{x:g}")
        cloud.xaxis.set_minor_formatter(NullFormatter())
        ends = powers[:, ALPHA : BETA + 1].min() / 1.5, powers[:, ALPHA : BETA + 1].max() * 1.5
        cloud.plot(ends, ends, "--", color=_result.GREY, linewidth=0.8, label="alpha = beta")
        cloud.set(
            xlabel="Beta, 16–32 Hz (µV²)", ylabel="Alpha, 8–16 Hz (µV²)", xlim=ends, ylim=ends
        )
        cloud.set_title("Wavelet power of each second")
        cloud.legend(loc="lower right")

        scores, places = self._scores(), np.arange(len(self.subjects))
        width = 0.8 / max(len(scores), 2)
        for step, ((name, values), color) in enumerate(
            zip(scores.items(), _result.COLORS[2:], strict=False)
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


def state(
    trials: Mapping[str, Recordings] | Mapping[str, Mapping[str, Recordings]],
    *,
    picks: Picks = None,
) -> States:
    """Score an RBF support vector machine on the wavelet alpha and beta power of each second.

    Args:
        trials: Such as {"attention": [...], "meditation": [...]}, with a recording for each
            trial; or one such dict for each subject, by name. If a label has a single recording,
            all of that subject's are cut into five blocks, which serve as trials.
        picks: The names of the channels to use; by default all that are not flat.
    """
    nested = isinstance(trials, Mapping) and any(isinstance(v, Mapping) for v in trials.values())
    given: Mapping[str, object] = trials if nested else {"subject": trials}
    subjects = {str(name): two_classes(classes) for name, classes in given.items()}
    labels = tuple(next(iter(subjects.values())))
    for name, classes in subjects.items():
        if set(classes) != set(labels):
            raise ValueError(f"{name} has the labels {some(classes)}, but others {some(labels)}")
    everything = [r for classes in subjects.values() for group in classes.values() for r in group]
    if (seconds := sum(checked(each, fs=MIN_FS).duration for each in everything)) > _MAX_WINDOWS:
        raise ValueError(f"at most {_MAX_WINDOWS:,} s can be classified, got {seconds:,.0f} s")
    names = live_names(everything, picks)
    windows = _collect(subjects, labels, names)

    plain, second = features(windows.powers), windows.second
    calibrated, owners = centred(windows), [windows.subject == n for n in range(len(subjects))]
    resting = [bool(_RESTING.search(label)) for label in labels]
    ruled = alpha_dominates(windows.powers) == resting[1]

    def score(own: Mask, predicted: Mask, *, known: bool = True) -> float:
        return balanced_accuracy(second[own], predicted) if known else np.nan

    def as_stranger(values: Floats, own: Mask) -> float:
        if own.all():
            return np.nan
        return score(own, train(values[~own], second[~own]).predict(values[own]))

    return States(
        subjects=tuple(subjects),
        labels=labels,
        channel_names=names,
        windows=tuple(int(own.sum()) for own in owners),
        trial_accuracy=np.array(
            [score(own, _by_trial(plain[own], second[own], windows.trial[own])) for own in owners]
        ),
        subject_accuracy=np.array([as_stranger(plain, own) for own in owners]),
        calibrated_accuracy=np.array([as_stranger(calibrated, own) for own in owners]),
        rule_accuracy=np.array([score(own, ruled[own], known=sum(resting) == 1) for own in owners]),
        bands=dict(BANDS),
        power={
            label: np.array([_mean_power(classes[label], names) for classes in subjects.values()])
            for label in labels
        },
        _windows=windows,
    )


def _mean_power(recordings: list[Recording], names: Picks) -> Floats:
    # The classifier's mirrored edges add power of their own; wrapped ones keep the total exact.
    powers = [recording_powers(pick(each, names), "periodization") for each in recordings]
    return np.asarray(np.concatenate(powers).mean((0, 1)))


def centred(windows: Windows) -> Floats:
    values = features(windows.powers)
    for subject in np.unique(windows.subject):
        values[windows.subject == subject] -= values[windows.subject == subject].mean(0)
    return values


def train(values: Floats, second: Mask) -> Any:
    with needs_extra("analysis"):
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler
        from sklearn.svm import SVC

    return make_pipeline(StandardScaler(), SVC(class_weight="balanced")).fit(values, second)


def _by_trial(values: Floats, second: Mask, trials: NDArray[np.intp]) -> Mask:
    """Predict trial n of both labels from the other trials, which keeps the training balanced."""
    predicted = np.empty_like(second)
    for trial in np.unique(trials):
        held = trials == trial
        predicted[held] = train(values[~held], second[~held]).predict(values[held])
    return predicted


def _collect(
    subjects: Mapping[str, Mapping[str, list[Recording]]], labels: tuple[str, ...], names: Picks
) -> Windows:
    powers, tags, in_blocks = [], [], []
    for subject, (name, classes) in enumerate(subjects.items()):
        found = [
            [recording_powers(pick(each, names)) for each in classes[label]] for label in labels
        ]
        found = [[trial for trial in group if len(trial)] for group in found]
        if min(map(len, found)) < 2:
            in_blocks.append(name)
        for second, (label, group) in enumerate(zip(labels, found, strict=True)):
            if (seconds := sum(map(len, group))) < _BLOCKS:
                raise ValueError(
                    f"{name} has {seconds} s of '{label}' without gaps and flat stretches; "
                    f"this needs {_BLOCKS} s"
                )
            if name in in_blocks:
                group = np.array_split(np.concatenate(group), _BLOCKS)
            powers += group
            tags += [(second, subject, n) for n, trial in enumerate(group) for _ in trial]
    seconds_label, owners, trials = np.transpose(tags)
    return Windows(np.concatenate(powers), seconds_label == 1, owners, trials, in_blocks)
