"""An endless, seeded signal that looks like raw EEG."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import between, frequency, integer, positive
from eegdsp.recording import Event, Recording, numbered_names

Signals = NDArray[np.float64]

# The signal is always made in blocks of this size, so how it is read cannot change it.
_BLOCK = 1024
_MAX_VALUES = 250_000_000  # 2 GB of float64
_SETTLING_SECONDS = 3
_MAX_MICROVOLTS = 1e7
_ALPHA_WIDTH = 1.5  # Hz
_BLINK_SECONDS = 0.4
_BLINK_MICROVOLTS = 150
_THIRD_HARMONIC = 0.1
USUAL_OFFSET = 10_000  # µV
_DRIFT = 0.002  # of the offset


class SyntheticEEG:
    """An endless signal in µV that looks like raw EEG, for trying things without a board.

    It is the sum of a 1/f background, an alpha rhythm that waxes and wanes, blinks, mains hum and
    electrode offsets. The first channel lies at the forehead, where blinks are largest, and the
    last at the back of the head, where alpha is. An amount of 0 turns that part off and leaves the
    others exactly as they were.

    Parameters
    ----------
    channels : int, default 8
        The number of channels, from 1 to 256.
    fs : float, default 250
        The sample rate in Hz, from 32 to 192,000.
    seed : int, default 0
        The seed of the random numbers. The same arguments give the same signal.
    background : float, default 10
        The size of the background between 1 and 40 Hz, in µV RMS.
    alpha : float, default 12
        The size of the alpha rhythm on the last channel, in µV RMS.
    alpha_frequency : float, default 10
        The centre of the alpha rhythm in Hz.
    blinks : float, default 12
        The average number of blinks a minute, up to 100.
    hum : float, default 20
        The size of the hum on every channel, in µV RMS. It has a weak third harmonic if `fs` is
        high enough to hold one.
    mains : float, default 50
        The frequency of the hum in Hz.
    offset : float, default 10000
        Each channel gets a slowly drifting offset of up to this many µV, of either sign.

    Attributes
    ----------
    channels : int
        The number of channels.
    fs : float
        The sample rate in Hz.

    Raises
    ------
    ValueError
        If an argument is out of range.

    Notes
    -----
    The background is partly shared by the channels. The first channel has 40 % of the last one's
    alpha. A blink lasts 0.4 s, and is about 150 µV on the first channel and 5 % of that on the
    last. The hum's third harmonic is 10 % of it.

    Examples
    --------
    >>> from eegdsp.simulation import SyntheticEEG
    >>> eeg = SyntheticEEG(4, fs=250, mains=60)
    >>> eeg.read(100).shape
    (4, 100)
    >>> eeg.recording(10).duration
    10.0
    """

    def __init__(
        self,
        channels: int = 8,
        *,
        fs: float = 250,
        seed: int = 0,
        background: float = 10,
        alpha: float = 12,
        alpha_frequency: float = 10,
        blinks: float = 12,
        hum: float = 20,
        mains: float = 50,
        offset: float = USUAL_OFFSET,
    ) -> None:
        self.channels = integer("channels", channels, 1, 256)
        self.fs = between("fs", fs, 32, 192_000)
        background, alpha, hum, offset = (
            between(name, amount, 0, _MAX_MICROVOLTS)
            for name, amount in [
                ("background", background),
                ("alpha", alpha),
                ("hum", hum),
                ("offset", offset),
            ]
        )
        peak = frequency("alpha_frequency", alpha_frequency, self.fs)
        streams = np.random.SeedSequence(valid_seed(seed)).spawn(4)
        pink_rng, alpha_rng, blink_rng, rng = map(np.random.default_rng, streams)

        position = np.linspace(0, 1, self.channels)[:, np.newaxis]  # from forehead to occiput
        self._background = _Noise(
            _pink(self.fs), background, pink_rng, self.channels, self.fs, correlation=0.4
        )
        alphas = alpha * (1 - 0.6 * position[::-1])
        self._alpha = _Noise(
            _resonance(peak, self.fs), alphas, alpha_rng, self.channels, self.fs, correlation=0.8
        )
        self._blinks = _Blinks(between("blinks", blinks, 0, 100), blink_rng, self.fs)
        self._blink_spread = np.exp(-3 * position)
        self._hum, self._mains = hum, positive("mains", mains)
        self._hum_phase = rng.normal(0, 0.3, position.shape)
        self._offset = offset * (1 - _DRIFT) * rng.uniform(-1, 1, position.shape)
        self._drift_frequency = rng.uniform(0.005, 0.03, position.shape)

        self._made = 0
        self._unread: Signals = np.empty((self.channels, 0))

    def __repr__(self) -> str:
        return f"<SyntheticEEG: {self.channels} channels at {self.fs:g} Hz>"

    def read(self, samples: int) -> Signals:
        """Take the next samples. However the signal is split into reads, it has the same bits.

        Parameters
        ----------
        samples : int
            How many samples of each channel to take.

        Returns
        -------
        ndarray, shape (channels, samples)
            The signal in µV.

        Raises
        ------
        ValueError
            If that would be more than 250 million values.
        """
        samples = integer("samples", samples, 0, _MAX_VALUES // self.channels)
        signals = np.empty((self.channels, samples))
        filled = 0
        while filled < samples:
            if not self._unread.size:
                self._unread = self._next_block()
            part, self._unread = np.split(self._unread, [samples - filled], axis=1)
            signals[:, filled : filled + part.shape[1]] = part
            filled += part.shape[1]
        return signals

    def recording(self, duration: float) -> Recording:
        """Take the next stretch of the signal as a recording.

        Parameters
        ----------
        duration : float
            Its length in seconds.

        Returns
        -------
        Recording
            The signal in µV, with a "blink" event where each blink begins.

        Raises
        ------
        ValueError
            If that would be more than 250 million values.
        """
        first = self._made - self._unread.shape[1]
        samples = samples_in(duration, self.fs, self.channels)
        signals = self.read(samples)
        onsets = (onset - first for onset in self._blinks.onsets)
        events = [
            Event(at, "blink", min(len(self._blinks.shape), samples - at))
            for at in onsets
            if 0 <= at < samples
        ]
        return Recording(signals, self.fs, numbered_names(self.channels), events=events)

    def _next_block(self) -> Signals:
        cycle = 2 * np.pi * np.arange(self._made, self._made + _BLOCK) / self.fs
        block = self._background.next_block() + self._alpha.next_block()
        block += self._blink_spread * self._blinks.block_from(self._made)
        phase = self._mains * cycle + self._hum_phase
        block += self._hum * math.sqrt(2) * np.sin(phase)
        if 3 * self._mains < self.fs / 2:
            block += _THIRD_HARMONIC * self._hum * math.sqrt(2) * np.sin(3 * phase)
        block += self._offset * (1 + _DRIFT * np.sin(self._drift_frequency * cycle))
        self._made += _BLOCK
        return block


def valid_seed(seed: object) -> int:
    return integer("seed", seed, 0, 2**64 - 1)


def samples_in(duration: float, fs: float, channels: int) -> int:
    """The length of `duration` seconds, refused if it would not fit in memory."""
    longest = _MAX_VALUES / (fs * channels)
    if positive("duration", duration) > longest:
        raise ValueError(
            f"duration must be at most {longest:,.0f} s for {channels} channels at {fs:g} Hz, "
            f"got {duration:g}"
        )
    return round(duration * fs)


class _Noise:
    """Filtered Gaussian noise, partly shared between channels as volume conduction shares it."""

    def __init__(
        self,
        sos: Signals,
        level: float | Signals,
        rng: np.random.Generator,
        channels: int,
        fs: float,
        *,
        correlation: float,
    ) -> None:
        self._sos, self._level, self._rng = sos, level, rng
        self._channels, self._correlation = channels, correlation
        self._state: Signals = np.zeros((len(sos), channels, 2))
        for _ in range(math.ceil(_SETTLING_SECONDS * fs / _BLOCK)):
            self.next_block()

    def next_block(self) -> Signals:
        from scipy.signal import sosfilt

        white = self._rng.standard_normal((self._channels + 1, _BLOCK))
        shared, own = math.sqrt(self._correlation), math.sqrt(1 - self._correlation)
        noise, self._state = sosfilt(self._sos, shared * white[0] + own * white[1:], zi=self._state)
        return np.asarray(self._level * noise)


class _Blinks:
    """Blinks of varying height at random times, never overlapping."""

    def __init__(self, per_minute: float, rng: np.random.Generator, fs: float) -> None:
        time = np.linspace(0, 1, round(_BLINK_SECONDS * fs))
        self.shape = np.sin(np.pi * time**0.7) ** 2  # The lid closes faster than it opens.
        self.onsets: list[int] = []
        self._heights: list[float] = []
        self._interval = 60 * fs / per_minute if per_minute else None
        self._rng = rng

    def block_from(self, first: int) -> Signals:
        block, length = np.zeros(_BLOCK), len(self.shape)
        while self._interval and (not self.onsets or self.onsets[-1] < first + _BLOCK):
            pause = self._rng.gamma(3, (self._interval - length) / 3)
            self.onsets.append(round(pause) + (self.onsets[-1] + length if self.onsets else 0))
            self._heights.append(_BLINK_MICROVOLTS * self._rng.uniform(0.7, 1.3))
        for onset, height in zip(reversed(self.onsets), reversed(self._heights), strict=True):
            at = onset - first
            if at <= -length:
                break
            if at < _BLOCK:
                visible = self.shape[max(-at, 0) : _BLOCK - at]
                block[max(at, 0) : at + length] += height * visible
        return block


def _pink(fs: float) -> Signals:
    """Sections that turn unit white noise into 1/f noise of unit power from 1 to 40 Hz."""
    from scipy.signal import zpk2sos

    # A zero an octave above each pole, and a pole every two octaves: 3 dB an octave on average.
    corners = 0.25 * 4.0 ** np.arange(math.ceil(math.log(fs, 4)) + 1)
    poles, zeros = (np.exp(-2 * np.pi * octave * corners / fs) for octave in (1, 2))
    return _with_unit_power(zpk2sos(zeros, poles, 1), 1, min(40, fs / 2), fs)


def _resonance(peak: float, fs: float) -> Signals:
    """Sections that turn unit white noise into a rhythm of unit power."""
    from scipy.signal import iirpeak

    section = np.concatenate(iirpeak(peak, peak / _ALPHA_WIDTH, fs=fs))
    reach = 10 * _ALPHA_WIDTH
    band = max(peak - reach, 0), min(peak + reach, fs / 2)
    return _with_unit_power(np.array([section, section]), *band, fs)


def _with_unit_power(sos: Signals, low: float, high: float, fs: float) -> Signals:
    from scipy.signal import sosfreqz

    _, response = sosfreqz(sos, np.linspace(low, high, 4000), fs=fs)
    sos[0, :3] /= math.sqrt(np.mean(np.abs(response) ** 2) * (high - low) / (fs / 2))
    return sos
