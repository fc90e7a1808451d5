"""What the studies return. `_erp.py` holds the fields, text and picture of `../_erp.py`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from eegdsp import _table
from eegdsp._extras import needs_extra
from eegdsp.analysis._results._drawing import STYLE, Figure
from eegdsp.analysis._signals import Floats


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

        with style.context(STYLE):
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
    """Each column starts with its head. The first `names` go to the left, figures to the right."""
    rows = [[str(cell) for cell in row] for row in zip(*columns, strict=True)]
    return _table.table(rows, left=range(names))


def epoch_counts(kept: Mapping[str, int], rejected: Mapping[str, int]) -> str:
    return table(["label", *kept], ["epochs", *kept.values()], ["rejected", *rejected.values()])
