"""The base of every study's result, and what their tables and pictures share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from eegdsp._extras import needs_extra
from eegdsp._text import table as aligned
from eegdsp.analysis._signals import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:  # Matplotlib is an extra, which only `plot` imports.
    Axes = Figure = object

# Okabe and Ito's colours, which people with colour blindness can tell apart.
BLUE, RED, GREEN, ORANGE, PINK, SKY, GREY = COLORS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.xmargin": 0,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "text.parse_math": False,  # Names come from the user's files.
}


@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    def __repr__(self) -> str:
        return self._report()

    def to_dict(self) -> dict[str, object]:
        """Give the attributes in a form that `json.dumps` takes.

        Returns
        -------
        dict
            Every public attribute, as lists, numbers and text. NaN becomes None.
        """
        names = (field.name for field in fields(self) if not field.name.startswith("_"))
        return {name: _plain(getattr(self, name)) for name in names}

    def plot(self) -> Figure:
        """Draw the result.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. Write it to a file with its `savefig`.

        Raises
        ------
        ImportError
            If the ``plot`` extra is not installed.
        """
        with needs_extra("plot"):
            from matplotlib import figure, style

        with style.context(_STYLE):
            picture = figure.Figure(figsize=(9, 5), layout="constrained")
            self._draw(picture)
        return picture

    @abstractmethod
    def _report(self) -> str: ...

    @abstractmethod
    def _draw(self, figure: Figure) -> None: ...


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return _plain(value._asdict())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def number(value: float, decimals: int | None = None) -> str:
    """Three significant digits, unless `decimals` is given; a dash for what was not measured."""
    if not math.isfinite(value):
        return "-"
    if decimals is None:
        decimals = min(max(2 - math.floor(math.log10(abs(value))), 0), 4) if value else 0
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def percent(share: float, decimals: int = 0) -> str:
    return f"{number(100 * share, decimals)}%" if math.isfinite(share) else "-"


def numbers(values: Iterable[float], decimals: int | None = None) -> list[str]:
    return [number(value, decimals) for value in values]


def percents(shares: Iterable[float], decimals: int = 0) -> list[str]:
    return [percent(share, decimals) for share in shares]


def paired(first: Floats, second: Floats) -> list[str]:
    """Two shares in each cell, in per cent."""
    pairs = zip(100 * first, 100 * second, strict=True)
    return [f"{number(a, 1)} / {number(b, 1)}" for a, b in pairs]


def table(*columns: Sequence[object], names: int = 1) -> str:
    """Each column starts with its heading. The first `names` align left, figures right."""
    rows = [[str(cell) for cell in row] for row in zip(*columns, strict=True)]
    return aligned(rows, left=range(names))


def epoch_counts(kept: Mapping[str, int], rejected: Mapping[str, int]) -> str:
    return table(["label", *kept], ["epochs", *kept.values()], ["rejected", *rejected.values()])


def row_names(recording_names: Sequence[str], channel_names: Sequence[str]) -> list[str]:
    """A name for each row of a result that may hold several recordings."""
    if len(set(recording_names)) == 1:
        return list(channel_names)
    return [f"{a}: {b}" for a, b in zip(recording_names, channel_names, strict=True)]


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label rows 0, 1, ... from the top down, in type small enough for many."""
    axes.set_yticks(range(len(names)), names, fontsize=9 if len(names) <= 16 else 6)
    axes.set_ylim(len(names) - 0.5, -0.5)


def rows_height(rows: int) -> float:
    """Inches for a panel with so many named rows."""
    return min(max(0.22 * min(rows, 16), 0.11 * rows, 1.2), 30)


def decades(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers."""
    from matplotlib.ticker import LogLocator

    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high < 50 * low:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelleft=False)
    axes.grid(axis="y", alpha=0.25)
