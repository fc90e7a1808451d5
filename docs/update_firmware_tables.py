"""Measure the tables of firmware.md and boards.md again. Needs every target."""

import re
import sys
from pathlib import Path

from eegdsp import devices, firmware
from eegdsp.firmware import Cost, Result
from eegdsp.firmware._verify._suite import CHANNELS


def table(rows: list[list[str]]) -> str:
    rows = [rows[0], ["---", *["--:"] * (len(rows[0]) - 1)], *rows[1:]]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def grid(results: list[Result], cell: str) -> str:
    """A row for each case and a column for each target."""
    targets = list(dict.fromkeys(result.target for result in results))
    rows: dict[str, list[str]] = {}
    for result in results:
        cost = result.cost
        text = cell.format(cost=cost, each=cost.mean / CHANNELS) if cost else "refused"
        rows.setdefault(result.case, [f"`{result.case}`"]).append(text)
    return table([["", *targets], *rows.values()])


def board_row(result: Result, cost: Cost) -> list[str]:
    name = result.case.removesuffix(" board")
    load = f"{100 * cost.load(devices.get(name).fs):.1f} % of {cost.clock / 1e6:g} MHz"
    figures = [f"{n:,.0f}" for n in (cost.flash, cost.ram, cost.stack, cost.mean, cost.worst)]
    return [f"`{name}` on {result.target}", *figures, cost.unit, load]


def replace(page: str, name: str, text: str) -> None:
    path = Path(__file__).with_name(page)
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    path.write_text(block.sub(lambda m: m[1] + text + m[2], path.read_text("utf-8")), "utf-8")


def main() -> None:
    report = firmware.verify(progress=True)
    if not report or any(result.status == "unavailable" for result in report.results):
        sys.exit(str(report))
    boards = [result for result in report.results if result.case.endswith(" board")]
    filters = [result for result in report.results if result not in boards]
    cascades = [result for result in filters if result.case.startswith("df")]
    replace("firmware.md", "cost", grid(filters, "{each:,.0f}"))
    replace("firmware.md", "memory", grid(cascades, "{cost.flash:,} / {cost.ram} / {cost.stack}"))
    head = ["", "flash", "RAM", "stack", "mean", "worst", "in", "CPU load"]
    rows = [board_row(result, result.cost) for result in boards if result.cost]
    replace("boards.md", "boards", table([head, *rows]))


if __name__ == "__main__":
    main()
