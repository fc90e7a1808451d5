"""What `pulse` returns."""

from dataclasses import dataclass

import numpy as np

from eegdsp.analysis._filtering import zero_phase
from eegdsp.analysis._results import Result, number, table
from eegdsp.analysis._results._drawing import BLUE, GREY, RED, Figure
from eegdsp.analysis._signals import Floats, Span, longest

_TRACE_SECONDS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Pulse(Result):
    """What `pulse` returns: the heart rate and the beats.

    Attributes
    ----------
    channel_name : str
        The channel with the clearest beats.
    rate : float
        The beats a minute, which is 60 over the mean of the intervals.
    beats : ndarray, shape (beats,)
        The time of each beat in seconds.
    intervals : ndarray, shape (beats - 1,)
        The seconds from each beat to the next. An interval is NaN across a gap, and where it
        differs by over 30 % from those around it, as after a missed beat.
    """

    channel_name: str
    rate: float
    beats: Floats
    intervals: Floats
    _trace: Floats

    def _report(self) -> str:
        rates = 60 / self.intervals
        return table(
            ["channel", self.channel_name],
            ["beats/min", number(self.rate, 1)],
            ["range", f"{np.nanmin(rates):.0f} to {np.nanmax(rates):.0f}"],
            ["beats", len(self.beats)],
            ["interval SD ms", number(1000 * float(np.nanstd(self.intervals, ddof=1)), 0)],
            ["intervals left out", np.isnan(rates).sum()],
        )

    def _draw(self, figure: Figure) -> None:
        trace, rates = figure.subplots(2)
        times, signal = self._trace
        beats = self.beats[(times[0] <= self.beats) & (self.beats <= times[-1])]
        trace.plot(times, signal, color=BLUE, linewidth=0.9)
        trace.plot(beats, np.interp(beats, times, signal), "o", color=RED, markersize=4)
        trace.set(xlabel="Time (s)", ylabel="µV", title=f"{self.channel_name}, 0.5–30 Hz")
        rates.plot(self.beats[1:], 60 / self.intervals, ".-", color=RED)
        rates.axhline(self.rate, color=GREY, linestyle="--")
        low, high = rates.get_ylim()
        rates.set_ylim(min(low, self.rate - 5), max(high, self.rate + 5))
        rates.set(xlabel="Time (s)", ylabel="Beats a minute", xmargin=0.01)
        rates.set_title(f"Beat to beat; {self.rate:.1f} on average")


def excerpt(signal: Floats, fs: float, spans: list[Span]) -> Floats:
    """The times and the trace to draw: the middle of the longest span."""
    start, stop = longest(spans)
    start = max(start, (start + stop - round(_TRACE_SECONDS * fs)) // 2)
    shown = np.arange(start, min(stop, start + round(_TRACE_SECONDS * fs)))
    return np.array([shown / fs, zero_phase(signal, (0.5, 30), fs, spans)[shown]])
