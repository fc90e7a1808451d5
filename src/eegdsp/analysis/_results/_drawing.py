"""What the pictures share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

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
STYLE = {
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
