"""Attention against meditation, by the method of the sound-card EEG study."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp._names import Picks, some
from eegdsp.analysis._inputs import Recordings, checked, live_names, pick, two_classes
from eegdsp.analysis._psd import BAND_SETS
from eegdsp.analysis._result import COLORS, GREY, Figure, Result, decades, percents, table
from eegdsp.analysis._signals import Floats, Indices, Mask, live_spans, window_starts
from eegdsp.analysis._statistics import balanced_accuracy
from eegdsp.recording import Recording

_BLOCKS = 5
_MAX_WINDOWS = 20_000
_RESTING = re.compile("medit|closed|relax|(?<![a-z])rest", re.IGNORECASE)

MIN_FS = 64
_BANDS = BAND_SETS["soundcard"]
_ALPHA, _BETA = 2, 3

_WAVELET_FS = 128


class Windows(NamedTuple):
    """The one-second windows of all subjects."""

    powers: Floats  # (windows, channels, bands)
    second: Mask  # Whether it has the second label.
    subject: Indices
    trial: Indices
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
            beta, alpha = powers[chosen, _BETA], powers[chosen, _ALPHA]
            cloud.scatter(beta, alpha, 12, color, alpha=0.55, linewidths=0, label=label)
        decades(cloud)
        cloud.set_xscale("log")
        cloud.xaxis.set_major_formatter("{x:g}")
        cloud.xaxis.set_minor_formatter(NullFormatter())
        ends = powers[:, _ALPHA : _BETA + 1].min() / 1.5, powers[:, _ALPHA : _BETA + 1].max() * 1.5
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


def state(
    trials: Mapping[str, Recordings] | Mapping[str, Mapping[str, Recordings]],
    *,
    picks: Picks = None,
) -> States:
    """Measure how well a classifier tells two mental states apart, second by second.

    The classifier is a support vector machine with a Gaussian kernel. Its inputs are the logarithms
    of the wavelet alpha and beta power of each channel.

    Parameters
    ----------
    trials : dict
        Two labels, such as ``{"attention": [...], "meditation": [...]}``, with a recording for each
        trial; or one such dict for each subject, by name. If a label has a single recording, the
        subject's signal of each label is cut into five blocks, which serve as trials.
    picks : str or sequence of str, optional
        The names of the channels to use. By default all are used, except those that are flat for
        over 90 % of the time.

    Returns
    -------
    States
        The accuracies of each subject. `StatePredictor` applies the classifier to a live signal.

    Raises
    ------
    TypeError
        If it is given an array or a path in place of a `Recording`.
    ValueError
        If the subjects do not have the same two labels, a label has under 5 s of usable signal, all
        recordings together exceed 20,000 s, or one is slower than 64 samples/s.
    ImportError
        If the ``analysis`` extra is not installed.

    Notes
    -----
    As in the sound-card study, each second is resampled to 128 Hz, and alpha and beta are the
    wavelet bands of 8-16 and 16-32 Hz. The db4 wavelet, the logarithms, and the removal of drift
    and hum beforehand are eegdsp's own.

    Examples
    --------
    >>> from eegdsp import analysis
    >>> from eegdsp.simulation import SyntheticEEG
    >>> reading = SyntheticEEG(2, alpha=1, blinks=0).recording(20)
    >>> resting = SyntheticEEG(2, alpha=30, blinks=0, seed=1).recording(20)
    >>> analysis.state({"attention": reading, "meditation": resting}).trial_accuracy > 0.9
    array([ True])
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

    def trial_left_out(own: Mask) -> float:
        predicted = _predict_by_trial(plain[own], second[own], windows.trial[own])
        return balanced_accuracy(second[own], predicted)

    def subject_left_out(values: Floats, own: Mask) -> float:
        if own.all():
            return np.nan
        predicted = train(values[~own], second[~own]).predict(values[own])
        return balanced_accuracy(second[own], predicted)

    def by_rule(own: Mask) -> float:
        return balanced_accuracy(second[own], ruled[own]) if sum(resting) == 1 else np.nan

    return States(
        subjects=tuple(subjects),
        labels=labels,
        channel_names=names,
        windows=tuple(int(own.sum()) for own in owners),
        trial_accuracy=np.array([trial_left_out(own) for own in owners]),
        subject_accuracy=np.array([subject_left_out(plain, own) for own in owners]),
        calibrated_accuracy=np.array([subject_left_out(calibrated, own) for own in owners]),
        rule_accuracy=np.array([by_rule(own) for own in owners]),
        bands=dict(_BANDS),
        power={
            label: np.array([_mean_power(classes[label], names) for classes in subjects.values()])
            for label in labels
        },
        _windows=windows,
    )


def _mean_power(recordings: list[Recording], names: Picks) -> Floats:
    # The classifier's symmetric padding adds power; periodic padding keeps the total exact.
    powers = [recording_powers(pick(each, names), "periodization") for each in recordings]
    return np.asarray(np.concatenate(powers).mean((0, 1)))


def centred(windows: Windows) -> Floats:
    """The features, less each subject's mean."""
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


def _predict_by_trial(values: Floats, second: Mask, trials: Indices) -> Mask:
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
    label_numbers, owners, trials = np.transpose(tags)
    return Windows(np.concatenate(powers), label_numbers == 1, owners, trials, in_blocks)


def wavelet_powers(windows: Floats, fs: float, mode: str = "symmetric") -> Floats:
    """µV² in each band, for one-second windows along the last axis."""
    from scipy.signal import resample_poly

    with needs_extra("analysis"):
        import pywt

    # Each window is treated by itself, so a live window gives what a stored one does.
    shapes, fit = _drift_and_hum(fs)
    signals = resample_poly(windows - windows @ fit @ shapes, _WAVELET_FS, round(fs), axis=-1)
    levels = pywt.wavedec(signals, "db4", mode, level=4)
    densities = np.stack([(level**2).mean(-1) for level in levels], axis=-1)
    widths = [high - low for low, high in _BANDS.values()]
    return np.asarray(densities * widths / (_WAVELET_FS / 2))


@lru_cache(maxsize=8)
def _drift_and_hum(fs: float) -> tuple[Floats, Floats]:
    """The shapes of a straight line and of mains hum, and the matrix that fits them to a window.

    The wavelet's bands overlap so widely that hum would pass for beta.
    """
    time = np.arange(round(fs)) / fs - 0.5
    lines = [hertz for hertz in (50, 60, 100, 120) if hertz < fs / 2]
    waves = [wave(2 * np.pi * hertz * time) for hertz in lines for wave in (np.sin, np.cos)]
    steady = np.array([np.ones_like(time), *waves])
    shapes = np.vstack([steady, steady * time])  # The slopes follow a mains that is off its mark.
    taper = np.sqrt(np.hanning(len(time)))  # It keeps the EEG out of the fit.
    return shapes, taper[:, np.newaxis] * np.linalg.pinv(shapes * taper)


def recording_powers(recording: Recording, mode: str = "symmetric") -> Floats:
    """Of each second without a gap or a flat stretch, shaped (seconds, channels, bands)."""
    fs, length = recording.fs, round(recording.fs)
    starts = window_starts(live_spans(recording, length), length)
    if not starts:
        return np.empty((0, recording.channels, len(_BANDS)))
    return wavelet_powers(
        np.array([recording.data[:, at : at + length] for at in starts]), fs, mode
    )


def features(powers: Floats) -> Floats:
    return np.log(np.maximum(powers[..., _ALPHA : _BETA + 1], 1e-12)).reshape(len(powers), -1)


def alpha_dominates(powers: Floats) -> Mask:
    return np.asarray(powers[..., _ALPHA].sum(-1) > powers[..., _BETA].sum(-1))
