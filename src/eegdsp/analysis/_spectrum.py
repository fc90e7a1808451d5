"""Spectra, band powers and the alpha peak."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegdsp._checks import one_of, positive
from eegdsp._names import Picks, some
from eegdsp.analysis._inputs import named, pick, warn
from eegdsp.analysis._psd import METHODS, BandChoice, Bands, band_powers, band_set, hop
from eegdsp.analysis._result import (
    COLORS,
    Figure,
    Result,
    decades,
    name_rows,
    number,
    numbers,
    percents,
    row_names,
    rows_height,
    table,
)
from eegdsp.analysis._signals import (
    Floats,
    Span,
    flat_length,
    flat_spans,
    gap_free_spans,
    ratio,
    refine_peak,
    spans_between,
    total_length,
    typical_length,
    window_starts,
)
from eegdsp.recording import Gap, Recording
from eegdsp.streaming import Block, Marks, Source, from_recording

Opener = Callable[[], AbstractContextManager[Source]]

_MIN_SAMPLES = 16
_ALPHA_SEARCH = (7, 13)

_CHUNK_VALUES = 1 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """What `spectrum` returns: one row for each channel of each recording.

    A row without a usable signal is NaN.

    Attributes
    ----------
    recording_names : tuple of str
        The recording of each row. It is "" for a recording that was given without a name.
    channel_names : tuple of str
        The channel of each row.
    method : str
        "welch" or "burg".
    window : float
        The length in seconds of the windows that were used.
    bands : dict of str to (float, float)
        The edges of each band in Hz.
    power : dict of str to ndarray, shape (rows,)
        The power in each band, in µV².
    relative_power : dict of str to ndarray, shape (rows,)
        The same, as a share from 0 to 1 of the power in 0.5-45 Hz. That range is widened to hold
        every band.
    alpha_peak : ndarray, shape (rows,)
        The frequency of the alpha peak in Hz, or NaN if none stands out of the background.
    duration : ndarray, shape (rows,)
        The seconds of each row that lie in usable stretches of at least a window.
    frequencies : ndarray, shape (frequencies,)
        The frequencies of `psd` in Hz.
    psd : ndarray, shape (rows, frequencies)
        The power spectral density in µV²/Hz.
    """

    recording_names: tuple[str, ...]
    channel_names: tuple[str, ...]
    method: str
    window: float
    bands: Bands
    power: dict[str, Floats]
    relative_power: dict[str, Floats]
    alpha_peak: Floats
    duration: Floats
    frequencies: Floats
    psd: Floats

    def _report(self) -> str:
        columns = [["channel", *row_names(self.recording_names, self.channel_names)]]
        for name, (low, high) in self.bands.items():
            pairs = zip(numbers(self.power[name]), percents(self.relative_power[name]), strict=True)
            cells = ["-" if share == "-" else f"{power} {share:>4}" for power, share in pairs]
            columns.append([f"{name} {low:g}-{high:g}", *cells])
        columns.append(["alpha peak Hz", *numbers(self.alpha_peak, 1)])
        columns.append(["used s", *numbers(self.duration, 0)])
        low, high = _total_band(self.bands)
        return (
            f"Band power in µV², and its share of {low:g}-{high:g} Hz "
            f"({self.method.title()}, {self.window:.3g} s windows)\n\n{table(*columns)}"
        )

    def _draw(self, figure: Figure) -> None:
        names = row_names(self.recording_names, self.channel_names)
        figure.set_size_inches(9, 4.2 + rows_height(len(names)))
        curves, shares = figure.subplots(2, height_ratios=[3, rows_height(len(names))])
        shown = (self.frequencies > 0) & (self.frequencies <= max(65, _total_band(self.bands)[1]))
        sources, colors = list(dict.fromkeys(self.recording_names)), (*COLORS, "k")
        crowded, listed = len(names) > len(colors), set()
        for row in np.flatnonzero(self.duration):
            source = self.recording_names[row]
            label = source or f"{len(names)} channels" if crowded else names[row]
            color = colors[sources.index(source) % len(colors) if crowded else row]
            (line,) = curves.plot(self.frequencies[shown], self.psd[row, shown], color=color)
            line.set(linewidth=0.6 if crowded else 1.1, alpha=0.5 if crowded else 1)
            line.set_label(None if label in listed else label)
            listed.add(label)
            height = np.interp(self.alpha_peak[row], self.frequencies, self.psd[row])
            curves.plot(self.alpha_peak[row], height, "v", color=color, markersize=5)
        for edge in {edge for edges in self.bands.values() for edge in edges}:
            curves.axvline(edge, color="0.88", linewidth=0.8, zorder=0)
        decades(curves)
        curves.set(xlabel="Frequency (Hz)", ylabel="µV²/Hz", xlim=(0, self.frequencies[shown][-1]))
        curves.set_title(f"Power spectral density ({self.method.title()}); ▼ alpha peak")
        curves.legend(loc="upper left", bbox_to_anchor=(1, 1))

        grid = 100 * np.transpose(list(self.relative_power.values()))
        image = shares.imshow(grid, cmap="Blues", vmin=0, vmax=100, aspect="auto")
        heads = [f"{name}\n{low:g}–{high:g} Hz" for name, (low, high) in self.bands.items()]
        shares.set_xticks(range(len(heads)), heads)
        shares.set_title("Share of the power (%)")
        name_rows(shares, names)
        if len(names) > 16:
            figure.colorbar(image, cax=shares.inset_axes((1.02, 0, 0.02, 1)))
            return
        for (line_number, column), share in np.ndenumerate(grid):
            ink = "w" if share > 60 else "k"
            shares.text(column, line_number, number(share, 0), ha="center", va="center", c=ink)


class _Average:
    """The mean density of one channel's windows, and where each of them starts."""

    def __init__(self, method: str, fs: float, length: int) -> None:
        self._estimate, self._fs, self._length = METHODS[method], fs, length
        self._hop = hop(method, length)
        self._sum = self._frequencies = np.zeros(1)
        self._starts: list[range] = []

    @property
    def next_start(self) -> int:
        """Where the window after the last one would start."""
        return self._starts[-1][-1] + self._hop if self._starts else 0

    def add(self, signal: Floats, origin: int, spans: Sequence[Span]) -> None:
        """Take the windows in `spans`, which count from `origin` samples before the signal."""
        ranges = (range(start, stop - self._length + 1, self._hop) for start, stop in spans)
        if starts := [each for each in ranges if each]:
            within = [(start - origin, stop - origin) for start, stop in spans]
            self._frequencies, density = self._estimate(signal, self._fs, within, self._length)
            self._sum = self._sum + sum(map(len, starts)) * density
            self._starts += starts

    def matches(self, spans: Sequence[Span], length: int) -> bool:
        """Whether it took all windows of that length in the spans, and no others."""
        taken = [start for starts in self._starts for start in starts]
        return length == self._length and taken == window_starts(spans, length, self._hop)

    def spectrum(self) -> tuple[Floats, Floats]:
        return self._frequencies, self._sum / sum(map(len, self._starts))


class _Scan(NamedTuple):
    """What one pass over a recording's blocks leaves, in memory that hardly grows with it."""

    fs: float
    channel_names: tuple[str, ...]
    samples: int
    gaps: list[Gap]
    flat: list[list[Span]]  # by channel
    averages: list[_Average]


def spectrum(
    recordings: Recording | Mapping[str, Recording],
    *,
    picks: Picks = None,
    method: str = "welch",
    window: float = 4,
    bands: BandChoice = "classic",
) -> Spectrum:
    """Measure the spectrum, the band powers and the alpha peak of each channel.

    Gaps and flat stretches are left out. Blinks and muscle activity are not.

    Parameters
    ----------
    recordings : Recording or dict of str to Recording
        One recording, or several by name, to be shown side by side.
    picks : str or sequence of str, optional
        The names of the channels to use. By default all are used.
    method : {"welch", "burg"}, default "welch"
        Welch's method averages Hann windows that overlap by half. Burg's averages autoregressive
        models, which are smoother and end at 128 Hz.
    window : float, default 4
        The length of a window in seconds. It is shortened, with a warning, if most of a recording
        lies in shorter stretches.
    bands : str or dict, default "classic"
        The name of a set ("classic", "modulareeg", "nctu16", "soundcard" or "veerg"), or your own
        bands as ``{name: (low, high)}`` in Hz. A band includes its lower edge and not its upper
        one.

    Returns
    -------
    Spectrum
        One row for each channel of each recording.

    Raises
    ------
    TypeError
        If it is given an array or a path in place of a `Recording`.
    ValueError
        If an option is invalid, a window has fewer than 16 samples, or a recording has no usable
        stretch of that length.
    ImportError
        If Burg's method is chosen and the ``analysis`` extra is not installed.

    Notes
    -----
    A straight line is first taken off each window. Burg's models have 0.125 s of memory.

    The alpha peak is the point between 7 and 13 Hz that stands highest over a power law fitted on
    both sides. It must reach twice that background, or more in a short recording.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import Recording, analysis
    >>> wave = 20 * np.sin(2 * np.pi * 10 * np.arange(2500) / 250)
    >>> result = analysis.spectrum(Recording(wave, 250))
    >>> result.power["alpha"].round()  # µV²
    array([200.])
    """
    openers = {name: opener(pick(each, picks)) for name, each in named(recordings).items()}
    return streamed_spectrum(openers, method=method, window=window, bands=bands)


def opener(recording: Recording) -> Opener:
    return lambda: nullcontext(from_recording(recording))


def streamed_spectrum(
    openers: Mapping[str, Opener],
    *,
    method: str = "welch",
    window: float = 4,
    bands: BandChoice = "classic",
) -> Spectrum:
    """`spectrum` of recordings that are read block by block.

    One is read a second time if it turns out to need a shorter window, or its brief gaps kept.
    """
    one_of("method", method, METHODS)
    edges, window = band_set(bands), positive("window", window)
    scans = {name: _scan(each, method, window) for name, each in openers.items()}
    window = _fitting_window(scans, window)

    source_names, channel_names, estimates = [], [], {}
    seconds: list[float] = []
    for source, found in scans.items():
        length, averages = _window_length(window, found.fs), found.averages
        spans = [_spans(found, flat, length) for flat in found.flat]
        if not all(each.matches(own, length) for each, own in zip(averages, spans, strict=True)):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The reader has given them once.
                averages = _scan(openers[source], method, window, spans).averages
        for name, average, own in zip(found.channel_names, averages, spans, strict=True):
            if not average.matches(own, length):
                raise ValueError(f"{source} changed while it was read")
            if own:
                estimates[len(seconds)] = average.spectrum()
            source_names.append(source)
            channel_names.append(name)
            seconds.append(total_length(own) / found.fs)
    rows = zip(row_names(source_names, channel_names), seconds, strict=True)
    if empty := [name for name, used in rows if not used]:
        warn(f"no spectrum for flat or railed channels: {some(empty)}")

    frequencies = min((grid for grid, _ in estimates.values()), key=lambda grid: grid[-1])
    psd = np.full((len(seconds), len(frequencies)), np.nan)
    for row, (grid, density) in estimates.items():
        psd[row] = np.interp(frequencies, grid, density)
    *powers, total = band_powers(frequencies, psd, [*edges.values(), _total_band(edges)]).T
    reach = frequencies[-1] + frequencies[1]
    if cut := [name for name, (_, high) in edges.items() if high > reach]:
        warn(f"the spectrum ends at {frequencies[-1]:g} Hz, which cuts these bands: {some(cut)}")
    peaks = [_alpha_peak(frequencies, *row) for row in zip(psd, seconds, strict=True)]
    return Spectrum(
        recording_names=tuple(source_names),
        channel_names=tuple(channel_names),
        method=method,
        window=window,
        bands=edges,
        power=dict(zip(edges, powers, strict=True)),
        relative_power={name: ratio(part, total) for name, part in zip(edges, powers, strict=True)},
        alpha_peak=np.array(peaks),
        duration=np.array(seconds),
        frequencies=frequencies,
        psd=psd,
    )


def _window_length(window: float, fs: float) -> int:
    if (length := round(window * fs)) < _MIN_SAMPLES:
        raise ValueError(f"a window needs {_MIN_SAMPLES} samples, but has {length}")
    return length


def _scan(
    opener: Opener, method: str, window: float, spans: list[list[Span]] | None = None
) -> _Scan:
    with opener() as source:
        return _scan_blocks(source, method, _window_length(window, source.fs), spans)


def _spans(recording: _Scan, flat: list[Span], shortest: int) -> list[Span]:
    return gap_free_spans(recording.samples, recording.fs, recording.gaps, flat, shortest)


def _fitting_window(sources: Mapping[str, _Scan], wanted: float) -> float:
    window = wanted
    for name, recording in sources.items():
        length, best = min(round(wanted * recording.fs), recording.samples), 0
        for flat in recording.flat:
            every, fitting = (_spans(recording, flat, least) for least in (1, length))
            enough = fitting and 2 * total_length(fitting) >= total_length(every)
            best = max(best, length if enough else typical_length(every))
            if best >= length:
                break
        if best < _MIN_SAMPLES:
            raise ValueError(
                f"{name or 'the recording'} has no {_MIN_SAMPLES} samples in a row "
                "that are not flat, railed or lost"
            )
        if best < round(wanted * recording.fs):
            window = min(window, best / recording.fs)
    # At another rate, rounding up could ask for a sample more than there is.
    if window < wanted:
        window = min(int(window * each.fs + 1e-6) / each.fs for each in sources.values())
        warn(f"too little lies in stretches of {wanted:g} s: using windows of {window:.3g} s")
    return window


def _alpha_peak(frequencies: Floats, psd: Floats, seconds: float) -> float:
    """The highest maximum over a power law fitted on both sides, if noise cannot explain it."""
    from scipy.ndimage import gaussian_filter1d

    low, high = _ALPHA_SEARCH
    around = (frequencies >= 2) & (frequencies <= 30)
    hertz, density = frequencies[around], psd[around]
    sides = (hertz < low) | (hertz > high)
    if not ((hertz < low).any() and (hertz > high).any() and (density > 0).all()):
        return np.nan
    slope, level = np.polyfit(np.log(hertz[sides]), np.log(density[sides]), 1)
    excess = gaussian_filter1d(density / (np.exp(level) * hertz**slope), 0.3 / frequencies[1])
    peaks = 1 + np.flatnonzero((excess[:-2] < excess[1:-1]) & (excess[1:-1] >= excess[2:]))
    peaks = peaks[~sides[peaks] & (excess[peaks] >= max(2, 1 + 7 / np.sqrt(seconds)))]
    if not len(peaks):
        return np.nan
    return float(hertz[0] + frequencies[1] * refine_peak(excess, peaks[excess[peaks].argmax()]))


def _scan_blocks(
    source: Source, method: str, length: int, spans: Sequence[Sequence[Span]] | None = None
) -> _Scan:
    """Average each channel's windows in its `spans`, or else between gaps and flat stretches."""
    fs, marks = source.fs, Marks()
    averages = [_Average(method, fs, length) for _ in source.channel_names]
    flat: list[list[Span]] = [[] for _ in averages]
    # Whether a sample is flat depends on so many others, before it and after it.
    reach, resume, done = flat_length(fs), [0] * len(averages), 0
    gaps: list[Span] = []
    for origin, data, blocks, last in _chunks(source, length + 2 * reach):
        for block in blocks:
            marks.add(block)
            gaps += [(start, start + lost) for start, lost in block.gaps]
        known = marks.samples if last else marks.samples - reach
        for row, (signal, average) in enumerate(zip(data, averages, strict=True)):
            flat_here = [(origin + start, origin + stop) for start, stop in flat_spans(signal, fs)]
            flat[row] += _within(flat_here, done, known)
            free = spans_between([*flat_here, *gaps], known) if spans is None else spans[row]
            free = _within(free, resume[row], known)
            average.add(signal, origin, free)
            # A span that reaches the end of the chunk goes on with its next window.
            unfinished = free and free[-1][1] == known
            resume[row] = max(free[-1][0], average.next_start) if unfinished else known
        gaps, done = [gap for gap in gaps if gap[1] >= known - length], known
    all_gaps = [Gap(*gap) for gap in marks.gaps().tolist()]
    return _Scan(fs, source.channel_names, marks.samples, all_gaps, flat, averages)


def _within(spans: Sequence[Span], low: int, high: int) -> list[Span]:
    return [
        (max(start, low), min(stop, high)) for start, stop in spans if start < high and stop > low
    ]


def _chunks(source: Source, overlap: int) -> Iterator[tuple[int, Floats, list[Block], bool]]:
    """Each chunk's first sample, its data, the blocks new in it, and whether it is the last."""
    held = np.empty((len(source.channel_names), 0))
    size = max(_CHUNK_VALUES // len(held), overlap)
    blocks, origin, fresh = [], 0, 0
    for block in source.blocks:
        blocks.append(block)
        fresh += block.data.shape[1]
        if fresh >= size:
            data = _concatenated(held, blocks)
            yield origin, data, blocks, False
            held, blocks, fresh = data[:, -overlap:], [], 0
            origin += data.shape[1] - overlap
    yield origin, _concatenated(held, blocks), blocks, True


def _concatenated(held: Floats, blocks: Sequence[Block]) -> Floats:
    """In C order, whatever the order of the blocks."""
    parts = [held, *(block.data for block in blocks)]
    joined = np.empty((len(held), sum(part.shape[1] for part in parts)))
    return np.concatenate(parts, axis=1, out=joined)


def _total_band(bands: Bands) -> tuple[float, float]:
    lows, highs = zip(*bands.values(), strict=True)
    return min(0.5, *lows), max(45, *highs)
