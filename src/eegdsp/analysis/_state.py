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
from eegdsp.analysis._psd import BAND_SETS, detrended
from eegdsp.analysis._result import Result, percent, table
from eegdsp.analysis._signals import Floats, Mask, any_flat, usable_spans, window_starts
from eegdsp.analysis._statistics import balanced_accuracy
from eegdsp.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_FS = 64
_WAVELET_FS = 128
_TOP_HERTZ = 45
_BLOCKS = 5
_MAX_WINDOWS = 20_000
_ALPHA, _BETA = 2, 3
_RESTING = re.compile("medit|closed|relax|(?<![a-z])rest", re.IGNORECASE)


class Windows(NamedTuple):
    """The one-second windows of all subjects."""

    powers: Floats  # (windows, channels, bands)
    second: Mask  # Whether it has the second label.
    subject: NDArray[np.intp]
    trial: NDArray[np.intp]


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
        return (
            f"Balanced accuracy, {' against '.join(self.labels)}, on {some(self.channel_names)}\n\n"
            + table(["subject", "seconds", *scores], rows)
        )

    def _draw(self, figure: Figure) -> None:
        from matplotlib.ticker import NullFormatter

        figure.set_size_inches(9, 4.4)
        cloud, bars = figure.subplots(1, 2)
        powers, second = self._windows.powers.mean(1), self._windows.second
        for label, chosen, color in zip(
            self.labels, (~second, second), _result.COLORS, strict=False
        ):
            beta, alpha = powers[chosen, _BETA], powers[chosen, _ALPHA]
            cloud.scatter(beta, alpha, 12, color, alpha=0.55, linewidths=0, label=label)
        _result.decades(cloud)
        cloud.set_xscale("log")
        cloud.xaxis.set_major_formatter("{x:g}")
        cloud.xaxis.set_minor_formatter(NullFormatter())
        ends = powers[:, _ALPHA : _BETA + 1].min() / 1.5, powers[:, _ALPHA : _BETA + 1].max() * 1.5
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
        bands=dict(BAND_SETS["soundcard"]),
        power={
            label: np.array([_mean_power(classes[label], names) for classes in subjects.values()])
            for label in labels
        },
        _windows=windows,
    )


def wavelet_powers(windows: Floats, edges: str = "symmetric") -> Floats:
    """µV² in 0-4, 4-8, 8-16, 16-32 and 32-64 Hz, for one-second windows along the last axis."""
    with needs_extra("analysis"):
        import pywt

    # Each window is resampled by itself, so a live window gives what a stored one does. Hum is
    # cut off here because the wavelet's bands overlap widely.
    bins = np.fft.rfft(detrended(windows, tapered=True), norm="forward")[..., : _TOP_HERTZ + 1]
    signals = np.fft.irfft(bins, _WAVELET_FS, norm="forward")
    levels = pywt.wavedec(signals, "db4", edges, level=4)
    densities = np.stack([(level**2).mean(-1) for level in levels], axis=-1)
    widths = [high - low for low, high in BAND_SETS["soundcard"].values()]
    return np.asarray(densities * widths / (_WAVELET_FS / 2))


def recording_powers(recording: Recording, edges: str = "symmetric") -> Floats:
    length = round(recording.fs)
    starts = window_starts(usable_spans(recording, length, any_flat(recording)), length)
    powers = [wavelet_powers(recording.data[:, at : at + length], edges) for at in starts]
    return np.reshape(powers, (len(starts), recording.channels, len(BAND_SETS["soundcard"])))


def _mean_power(recordings: list[Recording], names: Picks) -> Floats:
    # The classifier's mirrored edges add power of their own; wrapped ones keep the total exact.
    powers = [recording_powers(pick(each, names), "periodization") for each in recordings]
    return np.asarray(np.concatenate(powers).mean((0, 1)))


def features(powers: Floats) -> Floats:
    return np.log(np.maximum(powers[..., _ALPHA : _BETA + 1], 1e-12)).reshape(len(powers), -1)


def alpha_dominates(powers: Floats) -> Mask:
    return np.asarray(powers[..., _ALPHA].sum(-1) > powers[..., _BETA].sum(-1))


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
    powers, tags = [], []
    for subject, (name, classes) in enumerate(subjects.items()):
        found = [
            [recording_powers(pick(each, names)) for each in classes[label]] for label in labels
        ]
        found = [[trial for trial in group if len(trial)] for group in found]
        for second, (label, group) in enumerate(zip(labels, found, strict=True)):
            if (seconds := sum(map(len, group))) < _BLOCKS:
                raise ValueError(
                    f"{name} has {seconds} s of '{label}' without gaps and flat stretches; "
                    f"this needs {_BLOCKS} s"
                )
            if min(map(len, found)) < 2:
                group = np.array_split(np.concatenate(group), _BLOCKS)
            powers += group
            tags += [(second, subject, n) for n, trial in enumerate(group) for _ in trial]
    seconds_label, owners, trials = np.transpose(tags)
    return Windows(np.concatenate(powers), seconds_label == 1, owners, trials)
