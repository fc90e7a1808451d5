"""Attention against meditation, by the method of the sound-card EEG study."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._extras import needs_extra
from eegdsp._names import Picks, some
from eegdsp.analysis._inputs import Recordings, checked, live_names, pick, two_classes
from eegdsp.analysis._results._state import States, Windows
from eegdsp.analysis._signals import Floats, Mask
from eegdsp.analysis._statistics import balanced_accuracy
from eegdsp.analysis._wavelet import BANDS, MIN_FS, alpha_dominates, features, recording_powers
from eegdsp.recording import Recording

_BLOCKS = 5
_MAX_WINDOWS = 20_000
_RESTING = re.compile("medit|closed|relax|(?<![a-z])rest", re.IGNORECASE)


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
