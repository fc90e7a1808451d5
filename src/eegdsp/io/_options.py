"""What the user states about a file, which beats every guess."""

from collections.abc import Collection
from dataclasses import dataclass

from eegdsp import devices
from eegdsp._checks import one_of
from eegdsp._names import Picks, picked_names
from eegdsp.devices import Device, sample_rate

UNITS = ("counts", "uV", "mV", "V")
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
TABLE_OPTIONS = ("time_column", "time_unit", "channels_in_rows")


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, checked."""

    device: Device | None = None
    fs: float | None = None
    picks: tuple[str, ...] | None = None
    unit: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    channels_in_rows: bool = False
    stream: str | None = None
    scale_is_stated: bool = False  # The user gave a gain or a scale, and so speaks of counts.

    def refuse_all_but(self, taken: Collection[str], kind: str) -> None:
        for name in ("unit", *TABLE_OPTIONS):
            if getattr(self, name) and name not in taken:
                raise ValueError(f"{flag(name)} does not apply to {kind}")


def checked_options(
    *,
    device: str | Device | None = None,
    fs: float | None = None,
    picks: Picks = None,
    unit: str | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    channels_in_rows: bool = False,
    stream: str | int | None = None,
    scale_is_stated: bool = False,
) -> Options:
    board = None if device is None else devices.get(device)
    if board and board.name in devices.names() and board.scale != devices.get(board.name).scale:
        scale_is_stated = True
    if isinstance(time_column, bool) or not isinstance(time_column, str | int | None):
        raise TypeError(f"time_column must be a column's title or number, got {time_column!r}")
    if isinstance(time_column, int):
        time_column = f"column {time_column}"
    if isinstance(stream, bool) or not isinstance(stream, str | int | None):
        raise TypeError(f"stream must be a stream's name or number, got {stream!r}")
    return Options(
        board,
        None if fs is None else sample_rate(fs),
        None if picks is None else picked_names(picks),
        None if unit is None else one_of("unit", unit, UNITS),
        time_column,
        None if time_unit is None else one_of("time_unit", time_unit, SECONDS_PER),
        one_of("channels_in_rows", channels_in_rows, (False, True)),
        None if stream is None else str(stream),
        scale_is_stated,
    )


def flag(name: str) -> str:
    """An option as both the command line and Python spell it."""
    return f"--{name.replace('_', '-')} ({name}=)"
