"""Choosing channels by name, the same way in the readers and the analyses."""

import re
from collections.abc import Iterable, Sequence

Picks = str | Sequence[str] | None


def plain_name(name: str) -> str:
    """Without the case and padding that EDF files add: "EEG Oz." is "oz"."""
    return re.sub(r"^eeg\s+", "", name.casefold().strip(" ."))


def picked_names(picks: str | Iterable[str]) -> tuple[str, ...]:
    names = tuple(picks) if isinstance(picks, Iterable) and not isinstance(picks, str) else (picks,)
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"picks must be channel names, got {name!r}")
    if not names:
        raise ValueError("picks names no channel")
    return names


def find_name(names: Sequence[str], name: str) -> int | None:
    """Where a name stands: exactly, or else as the only one that is alike."""
    if name in names:
        return names.index(name)
    alike = [i for i, own in enumerate(names) if plain_name(own) == plain_name(name)]
    return alike[0] if len(alike) == 1 else None


def rows_of(channel_names: Sequence[str], picks: Picks) -> list[int]:
    if picks is None:
        return list(range(len(channel_names)))
    rows = []
    for name in picked_names(picks):
        if (row := find_name(channel_names, name)) is None:
            raise ValueError(f"there is no channel {name!r}; there are {some(channel_names, 64)}")
        rows.append(row)
    return list(dict.fromkeys(rows))


def some(names: Iterable[object], most: int = 12) -> str:
    every = [str(name) for name in names]
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest or "none"
