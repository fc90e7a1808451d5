"""Rate, loss and signal quality, in one line."""

from collections import deque
from itertools import compress
from time import monotonic

import numpy as np
from numpy.fft import rfft, rfftfreq
from numpy.lib.stride_tricks import sliding_window_view

from eegdsp.devices import Device
from eegdsp.streaming import Block, Signals

_RATE_SECONDS = 10
_QUALITY_SECONDS = 1
_STRONG_HUM = 50  # µV RMS
_NOISY = 100  # µV RMS, after the filters
_MOST_NAMES = 3


class Status:
    """`fs`, `names` and `unit` are those of the filtered signal."""

    def __init__(self, device: Device, fs: float, names: tuple[str, ...], unit: str) -> None:
        self._device, self._fs, self._names, self._unit = device, fs, names, unit
        self._raw, self._filtered = np.empty((device.channels, 0)), np.empty((len(names), 0))
        self._arrivals: deque[tuple[float, int]] = deque()

    def add(self, block: Block) -> None:
        self._raw = _tail(self._raw, block.raw, self._device.fs)
        self._filtered = _tail(self._filtered, block.data, self._fs)

    def line(self, stats: dict[str, int], *, connected: bool) -> str:
        minutes, seconds = divmod(int(stats["samples"] / self._device.fs), 60)
        rate = self._rate(stats["samples"] - stats["gap_samples"])
        parts = [
            f"{minutes}:{seconds:02}",
            "" if rate is None else f"{rate:.1f} samples/s",
            f"{stats['gap_samples']:,} lost",
            f"{stats['overruns']:,} overruns" if stats.get("overruns") else "",
            self.quality() if connected else "link down, reconnecting",
        ]
        return "  ".join(filter(None, parts))

    def quality(self) -> str:
        """The filtered level over the last second, and the channels that need a look."""
        raw = self._raw
        if min(raw.shape[1], self._filtered.shape[1]) < 2:
            return ""
        level = self._filtered.std(axis=1)
        railed = self._device.clipped(self._device.to_counts(raw)).any(axis=1)
        hum = np.maximum(*(hum_rms(raw, self._device.fs, mains) for mains in (50, 60)))
        inputs, is_voltage = self._device.channel_names, self._unit == "µV"
        at_rails = list(compress(inputs, np.asarray(railed)))
        noisy = compress(self._names, (level > _NOISY) & is_voltage)
        faults = {
            "railed": at_rails,
            "flat": list(compress(inputs, (np.ptp(raw, axis=1) == 0) & ~railed)),
            "hum": list(compress(inputs, (hum > _STRONG_HUM) & ~railed)),
            "noisy": [name for name in noisy if name not in at_rails],
        }
        found = [f"{fault}: {_listed(names)}" for fault, names in faults.items() if names]
        low, high = (f"{x:.{0 if is_voltage else 2}f}" for x in (level.min(), level.max()))
        return "  ".join([f"{low}-{high} {self._unit} RMS", *found])

    def _rate(self, arrived: int) -> float | None:
        now = monotonic()
        self._arrivals.append((now, arrived))
        while len(self._arrivals) > 2 and now - self._arrivals[1][0] >= _RATE_SECONDS:
            self._arrivals.popleft()
        then, earlier = self._arrivals[0]
        return (arrived - earlier) / (now - then) if now - then >= 1 else None


def _listed(names: list[str]) -> str:
    return " ".join(names) if len(names) <= _MOST_NAMES else f"{len(names)} channels"


def _tail(old: Signals, new: Signals, fs: float) -> Signals:
    return np.hstack([old, new])[:, -max(round(_QUALITY_SECONDS * fs), 2) :]


def hum_rms(signals: Signals, fs: float, mains: float) -> Signals:
    """Each channel's µV RMS within 1 Hz of the mains, or of its alias, by Welch's method.

    It is written out, as importing SciPy would take a second or more from a running stream.
    """
    length = min(max(round(2 * fs), 2), signals.shape[1])
    window = np.hanning(length + 1)[:-1]
    segments = sliding_window_view(signals, length, axis=1)[:, :: (length + 1) // 2]
    spectra = rfft((segments - segments.mean(axis=2, keepdims=True)) * window)
    frequencies = rfftfreq(length, 1 / fs)
    sides = np.where((frequencies > 0) & (frequencies < fs / 2), 2, 1)
    power = (np.abs(spectra) ** 2).mean(axis=1) * sides / (length * window @ window)
    near = np.abs(frequencies - abs(mains - fs * round(mains / fs))) <= 1
    return np.asarray(np.sqrt(power[:, near].sum(axis=1)))
