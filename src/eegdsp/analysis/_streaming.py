"""Analyses that keep up with a live signal. Any split into blocks gives the same readings."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer, positive
from eegdsp._names import rows_of
from eegdsp._window import Window
from eegdsp.analysis import _state
from eegdsp.analysis._inputs import checked, pick
from eegdsp.analysis._psd import BandChoice, _taper_and_trends, band_set
from eegdsp.analysis._signals import Floats, flat_samples
from eegdsp.analysis._state import States
from eegdsp.recording import Recording, checked_signals
from eegdsp.streaming import Block

_MAX_WINDOW_SAMPLES = 1 << 22


class _Default(float):
    """A step that the caller did not give, whose rounding needs no warning."""


_METER_STEP, _PREDICTOR_STEP = _Default(0.25), _Default(0.5)


class _SlidingWindows:
    """A `Window` that is measured in seconds, and takes only finite samples."""

    def __init__(self, channels: int | None, fs: float, window: float, step: float) -> None:
        self.length = round(positive("window", window) * fs)
        if not 8 <= self.length <= _MAX_WINDOW_SAMPLES:
            raise ValueError(
                f"a window must hold 8 to {_MAX_WINDOW_SAMPLES:,} samples, got {self.length:,}"
            )
        self.step = max(round(positive("step", step) * fs), 1)
        if not (isinstance(step, _Default) or math.isclose(step * fs, self.step, rel_tol=1e-6)):
            warnings.warn(
                f"step={step:g} is {step * fs:g} samples at {fs:g} Hz, and is rounded "
                f"to {self.step}; give step={self.step}/{fs:.10g} to say so",
                stacklevel=3,
            )
        self._knows_channels = channels is not None
        self.window = Window(channels or 1, self.length, step=self.step)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "window" in state:
            vars(self).update(state)
            return
        # Releases up to 0.2 held the samples here, from the start of the next window.
        fs, held = state["_fs"], state["_held"]
        vars(self).update(
            vars(_SlidingWindows(state["_channels"], fs, state["length"] / fs, state["_step"] / fs))
        )
        self.window._next_start = state["_next_start"]
        if held is not None:
            self.window.feed(held)

    def feed(self, block: ArrayLike | Block) -> Floats:
        x = block.data if isinstance(block, Block) else block
        is_plain = type(x) is np.ndarray and x.dtype.kind == "f" and self._knows_channels
        if not (is_plain and np.count_nonzero(np.isfinite(x)) == np.size(x)):
            x = checked_signals(x)  # It names the fault.
            block = block if isinstance(block, Block) else x
            if not self._knows_channels:
                self.window = Window(len(x), self.length, step=self.step)
                self._knows_channels = True
        return self.window.feed(block)


@lru_cache(maxsize=8)
def _band_weights(length: int, fs: float, bands: tuple[tuple[float, float], ...]) -> Floats:
    """From the squared real and imaginary parts of a Hann spectrum to the power in each band."""
    taper, _ = _taper_and_trends("hann", length)
    bins = np.arange(length // 2 + 1)[:, None]
    low, high = np.array(bands).T * (length / fs) - 1e-6  # A bin on an edge counts as above it.
    inside = (low <= bins) & (bins < high)
    weights = inside * np.where(2 * bins % length, 2, 1) / (length * (taper @ taper))
    weights[:, ~inside.any(axis=0)] = np.nan
    return np.asarray(weights[: np.count_nonzero(bins < high.max()) + 1].repeat(2, axis=0))


class BandPowerMeter:
    """Follow the band powers of a live signal.

    Each reading is of the last `window` seconds. Any split into blocks gives the same readings.

    Parameters
    ----------
    channels : int
        The number of channels.
    fs : float
        The sample rate in Hz.
    bands : str or dict, default "classic"
        The bands to measure, as for `spectrum`.
    window : float, default 2
        The seconds of signal in each reading.
    step : float, default 0.25
        The seconds from one reading to the next. It is rounded to whole samples, with a warning if
        that changes a value that you gave.

    Attributes
    ----------
    channels : int
        The number of channels.
    fs : float
        The sample rate in Hz.
    bands : dict of str to (float, float)
        The edges of each band in Hz, in the order of the readings.

    Raises
    ------
    ValueError
        If an argument is invalid, or a window would hold under 8 or over 4,194,304 samples.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp.analysis import BandPowerMeter
    >>> meter = BandPowerMeter(1, fs=250, bands={"alpha": (8, 13)}, step=1)
    >>> meter.feed(20 * np.sin(2 * np.pi * 10 * np.arange(750) / 250)).round().tolist()
    [[[200.0]], [[200.0]]]
    """

    def __init__(
        self,
        channels: int,
        *,
        fs: float,
        bands: BandChoice = "classic",
        window: float = 2,
        step: float = _METER_STEP,
    ) -> None:
        self.channels = integer("channels", channels, 1, 1 << 16)
        self.fs = positive("fs", fs)
        self.bands = band_set(bands)
        self._windows = _SlidingWindows(self.channels, self.fs, window, step)

    def __repr__(self) -> str:
        return (
            f"<BandPowerMeter: {self.channels} channels at {self.fs:g} Hz, {', '.join(self.bands)}>"
        )

    def feed(self, block: ArrayLike | Block) -> Floats:
        """Take the next samples, and give the readings that they complete.

        Parameters
        ----------
        block : array_like of shape (channels, samples), or Block
            The next samples in µV, of any number. A `Block` is taken as by `Window.feed`.

        Returns
        -------
        ndarray, shape (readings, channels, bands)
            The powers in µV². There may be no reading.

        Raises
        ------
        ValueError
            If the block has the wrong number of channels, or a value that is not finite.
        """
        windows = self._windows.feed(block)
        readings = np.empty((len(windows), self.channels, len(self.bands)))
        # One at a time, so that a reading's bits do not depend on how many come together.
        for index in range(len(windows)):
            window, length = windows[index], self._windows.length
            taper, lines = _taper_and_trends("hann", length)
            weights = _band_weights(length, self.fs, tuple(map(tuple, self.bands.values())))
            level = window - window @ lines.T @ lines
            level *= taper
            parts = np.fft.rfft(level).view(np.float64)[:, : len(weights)]
            readings[index] = (parts * parts) @ weights
        return readings

    @property
    def step(self) -> float:
        """The seconds from one reading to the next, after rounding to whole samples."""
        return self._windows.step / self.fs

    @property
    def starts(self) -> NDArray[np.int64]:
        """The sample at which the window of each reading of the last `feed` starts."""
        return self._windows.window.starts

    @property
    def has_gap(self) -> NDArray[np.bool_]:
        """Whether the window of each reading of the last `feed` holds a gap of a `Block`."""
        return self._windows.window.has_gap

    def reset(self) -> None:
        """Forget the samples so far, as after a gap, and count from sample 0 again."""
        self._windows.window.reset()


class StatePredictor:
    """Label the last second of a live signal, every `step` seconds.

    Parameters
    ----------
    states : States, optional
        What `state` returned. The classifier is trained on all of its signal. Without it, the label
        is "meditation" while alpha exceeds beta, and otherwise "attention".
    fs : float
        The sample rate of the live signal in Hz. It need not be that of the training.
    channel_names : sequence of str, optional
        The channels of the live signal, if they are not just `states.channel_names`.
    step : float, default 0.5
        The seconds from one label to the next. It is rounded to whole samples, with a warning if
        that changes a value that you gave.
    calibration : Recording, optional
        A recording of a new subject, about half in each state, in any order.

    Attributes
    ----------
    fs : float
        The sample rate in Hz.
    labels : tuple of str
        The two labels that it can give.

    Raises
    ------
    TypeError
        If `states` is not a result of `state`.
    ValueError
        If `fs` is under 64, a trained channel is missing, or `calibration` has no usable second or
        is given without `states`.
    ImportError
        If the ``analysis`` extra is not installed.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp.analysis import StatePredictor
    >>> alpha = 20 * np.sin(2 * np.pi * 11 * np.arange(500) / 250)
    >>> StatePredictor(fs=250, step=1).feed(alpha)
    ['meditation', 'meditation']
    """

    def __init__(
        self,
        states: States | None = None,
        *,
        fs: float,
        channel_names: Sequence[str] | None = None,
        step: float = _PREDICTOR_STEP,
        calibration: Recording | None = None,
    ) -> None:
        self.fs = positive("fs", fs)
        if self.fs < _state.MIN_FS:
            raise ValueError(f"fs must be {_state.MIN_FS} Hz or more, got {fs:g}")
        if not isinstance(states, States | None):
            raise TypeError(f"states must be a result of state(), got {type(states).__name__}")
        if states is None and calibration is not None:
            raise ValueError("the alpha-against-beta rule takes no calibration")
        self.labels = states.labels if states else ("attention", "meditation")
        self._model, self._centre, self._rows = None, np.zeros(1), None
        if states:
            channel_names = channel_names or states.channel_names
            self._rows = rows_of(channel_names, states.channel_names)
            values = _state.features(states._windows.powers)
            if calibration is not None:
                own = pick(checked(calibration, fs=_state.MIN_FS), states.channel_names)
                if not len(powers := _state.recording_powers(own)):
                    raise ValueError(
                        "the calibration has no second without gaps and flat stretches"
                    )
                self._centre = _state.features(powers).mean(0)
                values = _state.centred(states._windows)
            self._model = _state.train(values, states._windows.second)
        channels = len(channel_names or ()) or None
        self._windows = _SlidingWindows(channels, self.fs, 1, step)

    def __repr__(self) -> str:
        return f"<StatePredictor: {' or '.join(self.labels)} at {self.fs:g} Hz>"

    def feed(self, block: ArrayLike) -> list[str | None]:
        """Take the next samples, and give the labels that they complete.

        Parameters
        ----------
        block : array_like, shape (channels, samples)
            The next samples in µV, of any number.

        Returns
        -------
        list of str or None
            The new labels, if any. None stands for a second in which the signal is flat.

        Raises
        ------
        ValueError
            If the block has the wrong number of channels, or a value that is not finite.
        """
        return [self._label(window) for window in self._windows.feed(block)]

    def reset(self) -> None:
        """Forget the samples so far, as after a gap."""
        self._windows.window.reset()

    def _label(self, window: Floats) -> str | None:
        signals = window if self._rows is None else window[self._rows]
        live = np.array([not flat_samples(signal, self.fs).any() for signal in signals])
        # The rule can do with the channels that are left; the classifier needs all of its own.
        if not (live.any() if self._model is None else live.all()):
            return None
        powers = _state.wavelet_powers(signals[live], self.fs)[np.newaxis]
        if self._model is None:
            return self.labels[int(_state.alpha_dominates(powers)[0])]
        return self.labels[int(self._model.predict(_state.features(powers) - self._centre)[0])]
