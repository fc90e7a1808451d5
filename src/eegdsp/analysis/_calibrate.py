"""Gain, offset, electrode impedance and common-mode rejection, from a known test signal."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegdsp import _checks
from eegdsp._names import Picks, some
from eegdsp.analysis import _artifacts
from eegdsp.analysis._inputs import checked, pick, warn
from eegdsp.analysis._psd import welch
from eegdsp.analysis._result import (
    COLORS,
    GREY,
    SKY,
    Figure,
    Result,
    decades,
    name_rows,
    number,
    numbers,
    rows_height,
    table,
)
from eegdsp.analysis._signals import Floats, Span, flat_samples, longest, lost_samples, usable_spans
from eegdsp.recording import Recording

TESTS = ("square", "sine", "impedance", "cmrr")
_MODULAREEG_HERTZ, _MODULAREEG_MICROVOLTS = 14, 250
_TOLERANCE = 0.05  # of the frequency
_MIN_CYCLES = 12
_WINDOW_SECONDS = 8
_DETECTED_DB = 13
_FLAT_TOP_BINS = 3.7702  # The noise bandwidth of SciPy's flat-top window.


class _Tone(NamedTuple):
    detected: bool
    frequency: float
    peak_to_peak: float  # of the fundamental; an upper bound unless detected
    offset: float
    trace: Floats
    spectrum: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result):
    """What `calibrate` returns: one value for each channel.

    Figures that the chosen test does not give are NaN.

    Attributes
    ----------
    channel_names : tuple of str
        The channels that were used.
    test : str
        "square", "sine", "impedance" or "cmrr".
    detected : tuple of bool
        Whether the test signal stands 13 dB out of the noise.
    frequency : ndarray, shape (channels,)
        The frequency of the signal as recorded, in Hz.
    peak_to_peak : ndarray, shape (channels,)
        The size of the signal as recorded, in µV.
    offset : ndarray, shape (channels,)
        The mean level in µV.
    gain : ndarray, shape (channels,)
        The recorded size over the applied one. ``(data - offset) / gain`` is the true signal.
    impedance : ndarray, shape (channels,)
        The impedance of the electrode in ohms.
    cmrr : ndarray, shape (channels,)
        The common-mode rejection ratio in dB. Where nothing is `detected`, it is a lower bound.
    """

    channel_names: tuple[str, ...]
    test: str
    detected: tuple[bool, ...]
    frequency: Floats
    peak_to_peak: Floats
    offset: Floats
    gain: Floats
    impedance: Floats
    cmrr: Floats
    _tones: tuple[_Tone, ...]

    def _figures(self) -> tuple[str, Floats, list[str]]:
        if self.test == "impedance":
            return "impedance kohm", self.impedance / 1000, numbers(self.impedance / 1000)
        if self.test == "cmrr":
            texts = [
                number(db, 1) if seen or np.isnan(db) else f"> {number(db, 1)}"
                for seen, db in zip(self.detected, self.cmrr, strict=True)
            ]
            return "CMRR dB", self.cmrr, texts
        return "gain", self.gain, numbers(self.gain, 3)

    def _report(self) -> str:
        title, _, texts = self._figures()
        return table(
            ["channel", *self.channel_names],
            ["test signal", *("found" if seen else "not found" for seen in self.detected)],
            ["Hz", *numbers(self.frequency, 2)],
            ["p-p µV", *numbers(self.peak_to_peak)],
            ["offset µV", *numbers(self.offset, 1)],
            [title, *texts],
            names=2,
        )

    def _draw(self, figure: Figure) -> None:
        height = rows_height(len(self.channel_names))
        figure.set_size_inches(9, 3.8 + height)
        grid = figure.add_gridspec(2, 2, height_ratios=[2.6, height])
        wave, lines, bars = map(figure.add_subplot, (grid[0, 0], grid[0, 1], grid[1, :]))
        rows = np.flatnonzero(self.detected if any(self.detected) else np.isfinite(self.cmrr))
        for row, color in zip(rows, COLORS, strict=False):
            tone = self._tones[row]
            wave.plot(1000 * tone.trace[0], tone.trace[1], color=color)
            lines.plot(*tone.spectrum, color=color, linewidth=0.9, label=self.channel_names[row])
        wave.set(xlabel="Time (ms)", ylabel="µV", title="Four cycles, less their mean")
        lines.set(xlabel="Frequency (Hz)", ylabel="µV peak to peak", title="Spectrum")
        decades(lines)
        lines.legend(loc="upper left", bbox_to_anchor=(1, 1))
        title, values, texts = self._figures()
        drawn = bars.barh(range(len(values)), np.nan_to_num(values), 0.6, color=SKY)
        texts = ["not found" if text == "-" else text for text in texts]
        bars.bar_label(drawn, texts, padding=6, bbox={"color": "w", "pad": 1})
        if title == "gain":
            bars.axvline(1, color=GREY, linestyle="--", linewidth=0.8)
        bars.set(xlabel=title[0].upper() + title[1:], xmargin=0.12)
        name_rows(bars, self.channel_names)


def calibrate(
    recording: Recording,
    *,
    picks: Picks = None,
    test: str = "square",
    frequency: float | None = None,
    amplitude: float | None = None,
    series_resistance: float = 0,
) -> Calibration:
    """Measure gain, offset, electrode impedance or common-mode rejection from a test signal.

    Parameters
    ----------
    recording : Recording
        An unfiltered recording with at least 12 cycles of the test signal without a gap.
    picks : str or sequence of str, optional
        The names of the channels to use. By default all are used.
    test : {"square", "sine", "impedance", "cmrr"}, default "square"
        What was applied. "square" and "sine" are a voltage across the inputs, and give gain and
        offset. "impedance" is a sine current through the electrode. "cmrr" is a sine voltage on
        both inputs at once.
    frequency : float, optional
        The frequency of the test signal in Hz, to within 5 %. Only "square" has a default, the
        ModularEEG's 14 Hz.
    amplitude : float, optional
        The size of the test signal, peak to peak: in µV, or in nA for "impedance". Only "square"
        has a default, the ModularEEG's 250 µV.
    series_resistance : float, default 0
        The ohms on the board that are to be taken off the impedance.

    Returns
    -------
    Calibration
        The figures of each channel.

    Raises
    ------
    TypeError
        If it is given an array or a path in place of a `Recording`.
    ValueError
        If an option is missing or invalid, the recording is too short, or every channel is flat.
        Except for "cmrr", also if no channel holds the test signal.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import Recording, analysis
    >>> recorded = Recording(45 * np.sin(2 * np.pi * 10 * np.arange(2500) / 250), 250)
    >>> analysis.calibrate(recorded, test="sine", frequency=10, amplitude=100).gain.round(2)
    array([0.9])
    """
    recording = pick(checked(recording), picks)
    if _checks.one_of("test", test, TESTS) == "square":
        frequency = _MODULAREEG_HERTZ if frequency is None else frequency
        amplitude = _MODULAREEG_MICROVOLTS if amplitude is None else amplitude
    if frequency is None or amplitude is None:
        raise ValueError(f"the {test} test needs the frequency and the amplitude of its signal")
    hertz = _checks.frequency("frequency", frequency, recording.fs)
    applied = _checks.positive("amplitude", amplitude)
    if series_resistance != 0 and test != "impedance":
        raise ValueError("series_resistance belongs to the impedance test")
    series = series_resistance and _checks.positive("series_resistance", series_resistance)

    fs, shortest = recording.fs, _MIN_CYCLES * recording.fs / hertz
    if not (spans := usable_spans(recording, math.ceil(shortest))):
        raise ValueError(f"this needs {_MIN_CYCLES} cycles ({shortest / fs:.3g} s) without a gap")
    tones = tuple(_find_tone(signal, fs, spans, hertz) for signal in recording.data)
    detected = np.array([tone.detected for tone in tones])
    peak_to_peak = np.array([tone.peak_to_peak for tone in tones])
    if test == "square":
        # Its fundamental is 4/π of it, and is the part that filters leave alone.
        peak_to_peak *= np.pi / 4
    if np.isnan(peak_to_peak).all():
        raise ValueError(f"every channel is flat or railed: {some(recording.channel_names)}")
    if test != "cmrr" and not detected.any():
        raise ValueError(f"no channel holds a test signal within {_TOLERANCE:.0%} of {hertz:g} Hz")
    lost = lost_samples(recording.gaps, recording.data.shape[1])
    if clipped := [
        recording.channel_names[row]
        for row in np.flatnonzero(detected | (test == "cmrr")).tolist()
        if _artifacts.railed(recording.data[row], fs, lost).mean() > 0.01
    ]:
        warn(f"the signal seems clipped, and would then read too small, on {some(clipped)}")

    measured, nothing = np.where(detected, peak_to_peak, np.nan), np.full(len(tones), np.nan)
    ohms = np.maximum(1000 * measured / applied - series, 0)
    return Calibration(
        channel_names=recording.channel_names,
        test=test,
        detected=tuple(detected.tolist()),
        frequency=np.where(detected, [tone.frequency for tone in tones], np.nan),
        peak_to_peak=measured,
        offset=np.array([tone.offset for tone in tones]),
        gain=measured / applied if test in ("square", "sine") else nothing,
        impedance=ohms if test == "impedance" else nothing,
        cmrr=20 * np.log10(applied / peak_to_peak) if test == "cmrr" else nothing,
        _tones=tones,
    )


def _find_tone(signal: Floats, fs: float, spans: list[Span], hertz: float) -> _Tone:
    start, stop = longest(spans)
    stretch = signal[start:stop]
    # The taper keeps a part of a cycle at either end out of the mean.
    offset = float(np.average(stretch, weights=np.hanning(len(stretch))))
    cycles = stretch[len(stretch) // 2 :][: round(4 * fs / hertz) + 1]
    trace = np.array([np.arange(len(cycles)) / fs, cycles - cycles.mean()])
    nothing = _Tone(False, np.nan, np.nan, offset, trace, trace)
    # A dead channel would otherwise pass for one that rejects the common mode perfectly.
    if flat_samples(stretch, fs).mean() > 0.9 and not np.ptp(cycles):
        return nothing

    length = min(round(max(_WINDOW_SECONDS, 4 * _MIN_CYCLES / hertz) * fs), len(stretch))
    # A flat-top window reads a line's height to 0.1 %, wherever it falls between bins.
    frequencies, psd = welch(signal, fs, spans, length, "flattop")
    power, distance = psd * _FLAT_TOP_BINS * frequencies[1], np.abs(frequencies - hertz)
    near = np.flatnonzero(distance <= max(_TOLERANCE * hertz, frequencies[1]))
    top = near[power[near].argmax()]
    if not power[top]:
        return nothing
    bins_away = np.abs(np.arange(len(power)) - top)
    sides = [power[max(top - 30, 0) : max(top - 5, 0)], power[top + 6 : top + 31]]
    noise = max((float(np.median(side)) for side in sides if len(side)), default=math.inf)
    lobe = bins_away <= 5
    is_line = (
        power[top] > 10 ** (_DETECTED_DB / 10) * noise and power[top] >= 0.98 * power[lobe].max()
    )
    found = float(np.average(frequencies[lobe], weights=power[lobe]))
    peak_to_peak = math.sqrt(8 * (power[top] - noise if is_line else power[top]))
    shown = (frequencies > 0) & (frequencies <= 5.5 * hertz)
    spectrum = np.array([frequencies[shown], np.sqrt(8 * power[shown])])
    return _Tone(bool(is_line), found, peak_to_peak, offset, trace, spectrum)
