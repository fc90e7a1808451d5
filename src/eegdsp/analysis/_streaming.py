"""Analyses that keep up with a live signal. Any split into blocks gives the same readings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eegdsp._checks import integer, positive
from eegdsp._names import rows_of
from eegdsp.analysis import _state
from eegdsp.analysis._inputs import checked, pick
from eegdsp.analysis._psd import BandChoice, band_powers, band_set, detrended
from eegdsp.analysis._signals import Floats, flat_samples
from eegdsp.analysis._state import States
from eegdsp.recording import Recording

_MAX_WINDOW_SAMPLES = 1 << 22


class _SlidingWindows:
    def __init__(self, channels: int | None, fs: float, window: float, step: float) -> None:
        self.length = round(positive("window", window) * fs)
        if not 8 <= self.length <= _MAX_WINDOW_SAMPLES:
            raise ValueError(
                f"a window must hold 8 to {_MAX_WINDOW_SAMPLES:,} samples, got {self.length:,}"
            )
        self._fs, self._step = fs, max(round(positive("step", step) * fs), 1)
        self._channels = channels
        self.reset()

    def reset(self) -> None:
        self._held: Floats | None = None
        self._next_start = 0

    def feed(self, block: ArrayLike) -> list[Floats]:
        signals = Recording(block, self._fs).data
        if self._channels not in (None, len(signals)):
            raise ValueError(f"expected shape ({self._channels}, samples), got {signals.shape}")
        self._channels = len(signals)
        held = np.hstack([signals] if self._held is None else [self._held, signals])
        starts = range(self._next_start, held.shape[1] - self.length + 1, self._step)
        following = self._next_start + len(starts) * self._step
        done = min(following, held.shape[1])
        self._held, self._next_start = held[:, done:].copy(), following - done
        return [held[:, at : at + self.length] for at in starts]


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
        The seconds from one reading to the next.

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
        step: float = 0.25,
    ) -> None:
        self.channels = integer("channels", channels, 1, 1 << 16)
        self.fs = positive("fs", fs)
        self.bands = band_set(bands)
        self._windows = _SlidingWindows(self.channels, self.fs, window, step)

    def __repr__(self) -> str:
        return (
            f"<BandPowerMeter: {self.channels} channels at {self.fs:g} Hz, {', '.join(self.bands)}>"
        )

    def feed(self, block: ArrayLike) -> Floats:
        """Take the next samples, and give the readings that they complete.

        Parameters
        ----------
        block : array_like, shape (channels, samples)
            The next samples in µV, of any number.

        Returns
        -------
        ndarray, shape (readings, channels, bands)
            The powers in µV². There may be no reading.

        Raises
        ------
        ValueError
            If the block has the wrong number of channels, or a value that is not finite.
        """
        from scipy.signal import periodogram

        readings = []
        for window in self._windows.feed(block):
            level = detrended(np.ascontiguousarray(window))
            frequencies, psd = periodogram(level, self.fs, "hann", detrend=False)
            readings.append(band_powers(frequencies, psd, list(self.bands.values())))
        return np.reshape(readings, (-1, self.channels, len(self.bands)))

    def reset(self) -> None:
        """Forget the samples so far, as after a gap."""
        self._windows.reset()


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
        The seconds from one label to the next.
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
        step: float = 0.5,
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
        self._windows = _SlidingWindows(len(channel_names or ()) or None, self.fs, 1, step)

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
        self._windows.reset()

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
