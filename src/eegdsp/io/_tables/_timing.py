"""Putting a table's rows on the time line, from its counter and its time stamps."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp.devices import sample_rate
from eegdsp.io._clock import LOOK_AHEAD, REORDER_WINDOW, SLOWEST_RATE, Clock, Lost, likely_unit
from eegdsp.io._options import SECONDS_PER, Options, Rate, choose_rate, flag
from eegdsp.io._tables._columns import Layout
from eegdsp.io._tables._counter import find_counting, is_erratic
from eegdsp.io._tables._parse import Problems, Rows
from eegdsp.streaming import BREAK, Signals

_BATCH_ROWS, _BATCH_VALUES = 1 << 16, 1 << 21
_AROUND = (1, 1), (1, 2), (2, 1), (1, 3), (2, 2), (3, 1)  # Neighbours, for up to three outliers.
_FILLED = f"gaps that only the time stamps show; {flag('time_column')} none ignores them"
_MIN_RATE_SECONDS = 3  # A shorter span of a PC's stamps may all come from one backlog.


def batches(pieces: Iterable[Rows]) -> Iterator[Rows]:
    """Enough rows at a time to judge by. The first batch settles the rate."""
    pending: list[Rows] = []
    for piece in pieces:
        pending.append(piece)
        count = sum(rows.size for rows in pending)
        if count >= _BATCH_ROWS or count * len(piece.values) >= _BATCH_VALUES:
            yield Rows.joined(pending)
            pending = []
    if pending:
        yield Rows.joined(pending)


class Timing:
    """Settles the rate from the first batch of rows, and then finds the losses in all."""

    def __init__(self, layout: Layout, first: Rows, options: Options, problems: Problems) -> None:
        self._layout, self._problems = layout, problems
        self.counting = find_counting(first.counter, share=0.5, period=layout.counter_period)
        self.clock: Clock | None = None
        if self.counting and is_erratic(self.counting, first.counter):
            warn("the counter often repeats or steps back, so it was not used to find lost rows")
            self.counting = None
        device = layout.device or options.device
        self._fs = known = options.fs or layout.fs or (device.fs if device else None)
        self._unit = 1.0 if layout.time_of_day else layout.time_unit
        self._unit = self._unit or likely_unit(first.time, known)
        if not (self._unit or known) and len(stamps := first.time[np.isfinite(first.time)]) > 1:
            step = np.median(np.diff(stamps))  # Steps of 1 may only count the rows.
            if unit := "ms" if 1 < step <= 50 else "us" if 100 <= step <= 50_000 else None:
                self._unit = SECONDS_PER[unit]
                warn(f"took the time column to be in {unit}: give {flag('time_unit')}")
        measured = None
        if layout.time is not None and self._unit:
            rows = self._in_order(first)[0]
            self.clock = Clock(self._seconds(rows), known)
            rows, _, seconds, lost, _ = self._examine(rows)
            measured = self.clock.measure(seconds, lost, exact=layout.is_ours)
        self._first_rate = self.clock.fs if self.clock else 0.0
        self.rate = self._settle_rate(measured, options)
        self._fs = sample_rate(self.rate.fs)
        if self.clock:
            agrees = abs(self.clock.fs - self.rate.fs) < 0.1 * self.rate.fs
            own = self.clock.even or (self.clock.seconds > _MIN_RATE_SECONDS and not agrees)
            self.clock.fs = measured or (self.clock.fs if own else self.rate.fs)

    def place(self, batches: Iterable[Rows]) -> Iterator[tuple[Rows, Lost]]:
        """The rows in order, and how many are missing before each, or BREAK.

        A jump is judged by the rows on both sides of it, so each batch overlaps the last.
        """
        kept, done, hidden = None, 0, 0.0
        upcoming = iter(batches)
        batch = next(upcoming, None)
        while batch is not None:
            window = batch if kept is None else Rows.joined([kept, batch])
            rows, faults, seconds, lost, silences = self._examine(window)
            if kept is not None and self._rate_has_changed(seconds[-LOOK_AHEAD:]):
                faults["stretches where the stamps show another rate"] = rows.line[-LOOK_AHEAD:][:1]
            batch = next(upcoming, None)
            stop = rows.size if batch is None else max(rows.size - LOOK_AHEAD, done)
            for problem, lines in faults.items():
                if len(lines):
                    self._problems.note(problem, int(lines.min()), count=len(lines))
            if stop > done:
                hidden += float(silences[done:stop].sum())
                yield rows.take(slice(done, stop)), lost[done:stop]
            done = min(stop, LOOK_AHEAD)
            kept = rows.take(slice(stop - done, None))
        if hidden:
            warn(
                f"the time stamps jump by {hidden:,.1f} s more than the counter shows: the link "
                "dropped out, or the recording was paused; each such place is marked as a break"
            )

    def _rate_has_changed(self, seconds: Signals) -> bool:
        """Whether later stamps show another rate than the first batch did."""
        if not self.clock or not self._first_rate:
            return False
        later = Clock(seconds, None)
        return later.seconds > _MIN_RATE_SECONDS and not 0.8 < later.fs / self._first_rate < 1.25

    def _examine(self, rows: Rows) -> tuple[Rows, dict[str, Lost], Signals, Lost, Signals]:
        """The corrected rows, the lines of each fault, and their times, losses and silences."""
        rows, late = self._in_order(rows)
        faults = {"rows out of order were put in their places": late}
        lost, seconds, silences = np.zeros(rows.size, np.int64), rows.time, np.zeros(rows.size)
        if counting := self.counting:
            outliers = _outliers(
                rows.counter, counting.advance, 2 * counting.repeat, counting.reorder_window
            )
            if counting.repeat == 1:  # Then a reading has only one place between its neighbours.
                before, now, after = rows.counter[:-2], rows.counter[1:-1], rows.counter[2:]
                off = counting.advance(before, now) != 1
                outliers[1:-1] |= (counting.advance(before, after) == 2) & off & np.isfinite(now)
                twice = np.append(False, np.diff(rows.counter) == 0) & ~outliers
                twice[1:] &= ~outliers[:-1]
                faults["rows that repeat the counter were kept"] = rows.line[twice]
                rows = rows._replace(counter=np.where(twice, np.nan, rows.counter))
            rows = rows._replace(counter=np.where(outliers, np.nan, rows.counter))
            faults["damaged counters were ignored"] = rows.line[outliers]
            at = np.flatnonzero(np.isfinite(rows.counter))
            lost[at[1:]] = counting.missing(rows.counter[at], at).clip(BREAK, 2**53)
        if clock := self.clock:
            seconds, delay = self._seconds(rows), clock.max_delay
            outliers = _outliers(seconds, lambda a, b: np.abs(b - a), delay, delay, 2 * delay)
            rows = rows._replace(time=np.where(outliers, np.nan, rows.time))
            faults["damaged time stamps were ignored"] = rows.line[outliers]
            counted = counting is not None and (self._layout.has_board_counter or not clock.even)
            seconds = np.where(outliers, np.nan, seconds)
            if self._fs and (false := clock.overfilling(seconds, lost, self._fs)).any():
                faults["losses that the stamps have no time for were ignored"] = rows.line[false]
                lost[false] = 0
            shown, (lost, silences) = lost.clip(0), clock.check(seconds, lost, counted=counted)
            if counting and counting.period:  # It can hide only whole turns.
                denied = (lost > shown) & ((lost - shown) % counting.turn != 0)
                faults["pauses that the counter denies became breaks"] = rows.line[denied]
                lost[denied] = BREAK
            faults[_FILLED] = rows.line[lost > shown]
        return rows, faults, seconds, lost, silences

    def _seconds(self, rows: Rows) -> Signals:
        """The stamps, carried on past midnight, or past the overflow of a 16- or 32-bit timer."""
        periods = [(86_400, 0.9)] if self._layout.time_of_day else [(2**16, 0.99), (2**32, 0.9)]
        stamps, at = rows.time.copy(), np.flatnonzero(np.isfinite(rows.time))
        steps, higher = np.diff(stamps[at]), np.maximum(stamps[at[:-1]], stamps[at[1:]])
        for period, share in periods:
            # A stamp that is late or damaged may also cross the end backwards.
            if (wraps := (np.abs(steps) > share * period) & (higher < period)).any():
                stamps[at[1:]] -= period * np.cumsum(np.sign(steps) * wraps)
        return stamps * (self._unit or 1)

    def _in_order(self, rows: Rows) -> tuple[Rows, Lost]:
        """Move rows that came a little late to the places left free for them."""
        if counting := self.counting:
            if (foreign := rows.counter > counting.highest).any():
                rows = rows.take(~foreign)
            at = np.flatnonzero(np.isfinite(rows.counter))
            steps = counting.advance(rows.counter[at[:-1]], rows.counter[at[1:]])
            window, repeat = counting.reorder_window, counting.repeat
        elif self._unit:
            seconds = self._seconds(rows)
            at = np.flatnonzero(np.isfinite(seconds))
            steps, window, repeat = _in_rows(np.diff(seconds[at])), REORDER_WINDOW, 1
        else:
            return rows, rows.line[:0]
        late = (steps < 0) & (steps >= -window)
        if not late.any():
            return rows, rows.line[:0]
        places = np.append(0, np.cumsum(np.where(steps < -window, 2 * window, steps)))
        _, which, copies = np.unique(places, return_inverse=True, return_counts=True)
        own = copies[which] <= repeat  # A place that is taken twice shows damage, not delay.
        keys = np.full(rows.size, -np.inf)
        keys[at[own]] = places[own]
        keys = np.where(np.isinf(keys), np.maximum.accumulate(keys), keys)
        moved = keys < np.maximum.accumulate(keys)
        return rows.take(np.argsort(keys, kind="stable")), rows.line[moved]

    def _settle_rate(self, measured: float | None, options: Options) -> Rate:
        layout, clock = self._layout, self.clock
        conclusive = clock is not None and (clock.even or clock.seconds > _MIN_RATE_SECONDS)
        shown = (measured or clock.fs) if clock and (conclusive or measured) else None
        board = layout.device or options.device
        board = None if board and "fs" in board.assumed else board
        likely = [fs for fs in layout.likely_rates if not shown or abs(shown - fs) < 0.05 * fs]
        if options.fs or layout.fs:
            rate = choose_rate(layout.fs, options)
        elif likely:
            rate = Rate(float(min(likely, key=lambda fs: abs(fs - (shown or likely[0])))), "layout")
            if len(likely) > 1 and not shown and not layout.device:
                warn(
                    f"took {rate.fs:g} samples/s, though boards with these columns also run at "
                    f"{likely[1]:g}; {flag('fs')} settles it"
                )
        elif measured:
            rate = Rate(measured, "time column")
            if measured < SLOWEST_RATE and not layout.is_ours:
                warn(f"the time column shows {measured:g} rows/s, which is too few to hold EEG")
            elif board and options.device and abs(measured - options.device.fs) > 0.05 * measured:
                warn(
                    f"using the {measured:g} samples/s that the time stamps show, though "
                    f"{options.device.name} has {options.device.fs:g}; {flag('fs')} overrides it"
                )
        elif board:
            rate = Rate(board.fs, "device")
        elif layout.time is None:
            rate = choose_rate(None, options)
        elif clock and clock.seconds >= 1:
            rate = Rate(float(f"{clock.fs:.3g}"), "time column")
            warn(f"took {rate.fs:g} samples/s, as uneven time stamps suggest: give {flag('fs')}")
        else:
            fault = "too short to settle the rate" if clock else "of unknown unit"
            raise ValueError(f"the time column is {fault}: give {flag('fs')}")
        tolerance = 0.01 if clock and clock.even and options.fs else 0.02 if measured else 0.05
        contradicted = shown and conclusive and abs(shown - rate.fs) > tolerance * rate.fs
        if contradicted and not (layout.fs and abs(layout.fs - rate.fs) > 0.01 * layout.fs):
            source = {"option": "asked", "file": "the header says"}.get(rate.origin, "is usual")
            warn(
                f"using fs={rate.fs:g} as {source}, though the time stamps show about "
                f"{shown:.4g} rows/s"
            )
        return rate


def _in_rows(intervals: Signals) -> Signals:
    """Intervals as whole numbers of the usual one; zeros for a PC's, which tell no order."""
    usual = np.median(intervals) if len(intervals) else 0
    if usual > 0:
        steps = np.rint(intervals / usual)
        if np.mean((steps != 0) & (np.abs(intervals / usual - steps) < 0.3)) > 0.995:
            return np.asarray(steps)
    return np.zeros(len(intervals))


def _outliers(
    readings: Signals,
    distance: Callable[[Signals, Signals], Signals],
    near: float,
    far: float,
    slack: float = 0,
) -> NDArray[np.bool_]:
    """Readings that do not lie between their neighbours, though those are `near`.

    Up to three at either end have neighbours on one side only, and are outliers if `far` from them.
    """
    outliers, at = np.zeros(len(readings), bool), np.flatnonzero(np.isfinite(readings))
    if len(at) < 4:
        return outliers
    values = readings[at]
    steps = distance(values[:-1], values[1:])
    if steps.min() >= 0 and steps.max() <= near / 2:
        return outliers
    for back, ahead in _AROUND:
        span = back + ahead
        before, now, after = values[:-span], values[back:-ahead], values[span:]
        across = distance(before, after)
        detour = np.abs(distance(before, now)) + np.abs(distance(now, after)) - across
        outliers[at[back:-ahead]] |= (across >= 0) & (across <= near * span / 2) & (detour > slack)
    at = at[~outliers[at]]
    steps = distance(readings[at[:-1]], readings[at[1:]])
    fits, smooth = (steps >= 0) & (steps <= max(far, near)), (steps >= 0) & (steps <= near)
    for order in (1, -1) if len(steps) > 1 else ():
        ends = [n for n in (1, 2, 3) if 2 * n <= len(steps) and not fits[::order][n - 1]]
        if ends and smooth[::order][ends[-1] : 2 * ends[-1]].all():
            outliers[at[::order][: ends[-1]]] = True
    return outliers
