"""Text laid out in columns."""

from collections.abc import Container, Sequence


def table(rows: Sequence[Sequence[str]], *, left: Container[int] = (0,)) -> str:
    """Align the columns numbered in `left` to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(widths[column]) if column in left else cell.rjust(widths[column])
            for column, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )
