"""Gain, offset, electrode impedance and common-mode rejection, from a known test signal."""

import math

import numpy as np

from eegdsp import _checks
from eegdsp._names import Picks, some
from eegdsp.analysis import _artifacts
from eegdsp.analysis._inputs import checked, pick, warn
from eegdsp.analysis._psd import welch
from eegdsp.analysis._results._calibrate import Calibration, _Tone
from eegdsp.analysis._signals import Floats, Span, flat_samples, longest, lost_samples, usable_spans
from eegdsp.recording import Recording

TESTS = ("square", "sine", "impedance", "cmrr")
_MODULAREEG_HERTZ, _MODULAREEG_MICROVOLTS = 14, 250
_TOLERANCE = 0.05  # of the frequency
_MIN_CYCLES = 12
_WINDOW_SECONDS = 8
_DETECTED_DB = 13
_FLAT_TOP_BINS = 3.7702  # The noise bandwidth of SciPy's flat-top window.


def calibrate(
    recording: Recording,
    *,
    picks: Picks = None,
    test: str = "square",
    frequency: float | None = None,
    amplitude: float | None = None,
    series_resistance: float = 0,
) -> Calibration:
    """Measure a known test signal in an unfiltered recording.

    Args:
        picks: The names of the channels to use; by default all.
        test: "square" or "sine", a voltage across the inputs, for gain and offset; "impedance",
            a sine current through the electrode; "cmrr", a sine voltage on both inputs at once.
        frequency: Of the test signal in Hz, to within 5 %.
        amplitude: Of the test signal, peak to peak: in µV, or in nA for "impedance". For "square"
            the defaults are those of the ModularEEG, 14 Hz and 250 µV.
        series_resistance: Ohms on the board, to be taken off the impedance.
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
    # The fundamental of a square wave is 4/π of it, and is the part that filters leave alone.
    swing = np.array([tone.peak_to_peak for tone in tones]) * (np.pi / 4 if test == "square" else 1)
    if np.isnan(swing).all():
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

    measured, nothing = np.where(detected, swing, np.nan), np.full(len(tones), np.nan)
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
        cmrr=20 * np.log10(applied / swing) if test == "cmrr" else nothing,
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
    swing = math.sqrt(8 * (power[top] - noise if is_line else power[top]))
    shown = (frequencies > 0) & (frequencies <= 5.5 * hertz)
    spectrum = np.array([frequencies[shown], np.sqrt(8 * power[shown])])
    return _Tone(bool(is_line), found, swing, offset, trace, spectrum)
