"""Results as Markdown tables, which also read well in a terminal."""

import re
from collections import defaultdict

from benchmarks.targets import keeps_up, ratio

CHIP_RATES = (125, 250, 500, 1000, 2000)
LAYOUT = re.compile(r", \w+-major")
SHAPE = re.compile(r", (\d+) × [\d,]*\d")


def table(header, rows, *, aligned=False):
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    if aligned:
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines = [map(str.rjust, line, widths) for line in lines]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def figure(value):
    return format(value, ",.0f" if value >= 9.95 else ".1f" if value >= 0.995 else ".2g")


def span(values):
    """From the least to the most, or one figure if they read the same."""
    values = sorted(values)
    return "–".join(dict.fromkeys(map(figure, values[:1] + values[-1:])))


def duration(seconds):
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{figure(seconds / size)} {unit}"


def merged(results):
    """Results by name. Those that differ only in the array's length or layout share a name."""
    alike, named = defaultdict(list), {}
    for result in results:
        alike[SHAPE.sub(_channels, LAYOUT.sub("", result["case"]))].append(result)
    for name, members in alike.items():
        layouts = {"".join(LAYOUT.findall(member["case"])) for member in members}
        named[name + layouts.pop() if len(layouts) == 1 else name] = members
    return named


def _channels(shape):
    return ", 1 channel" if shape[1] == "1" else f", {shape[1]} channels"


def ratios(results, peer):
    text = span(ratio(result, peer) for result in results if peer in result.get("peers", ()))
    return text and f"{text}×"


def _against_peers(header, rows):
    """`rows` pair the first cells with their results. Peers that most rows share get columns."""
    results = [result for _, members in rows for result in members]
    peers = list(dict.fromkeys(peer for result in results for peer in result.get("peers", ())))
    grid = [[ratios(members, peer) for peer in peers] for _, members in rows]
    if sum(bool(cell) for line in grid for cell in line) >= len(grid) * len(peers) / 2:
        header = [*header, *(f"against {peer}" for peer in peers)]
    else:
        header = [*header, "against"]
        pairs = (zip(peers, line, strict=True) for line in grid)
        grid = [["; ".join(f"{peer} {cell}" for peer, cell in line if cell)] for line in pairs]
    return table(header, [cells + line for (cells, _), line in zip(rows, grid, strict=True)])


def speeds(results, unit="samples"):
    rows = [
        ([name, span(r["samples"] / r["seconds"] / 1e6 for r in members)], members)
        for name, members in merged(results).items()
    ]
    return _against_peers(["work", f"million {unit}/s"], rows)


def times(results):
    header, rows = ["work", "time"], [([r["case"], duration(r["seconds"])], [r]) for r in results]
    if any("megabytes" in result for result in results):
        header.append("peak MB")
        for cells, [result] in rows:
            cells.append(figure(result["megabytes"]) if "megabytes" in result else "")
    return _against_peers(header, rows)


def percent(share):
    return f"{figure(100 * share)} %"


def _delays(figures):
    return f"{figure(1e3 * figures['median'])}, {figure(1e3 * figures['p99'])}"


def keeping_up(results, **style):
    """For each rate, each program's delay in ms and its share of a CPU."""
    plain = [result for result in results if not result["note"]]
    names = list(dict.fromkeys(name for result in plain for name in result["figures"]))
    rows = []
    for result in plain:
        cells = [result["figures"].get(name) for name in names]
        rows.append(
            [
                f"{result['fs']:g}",
                *(_delays(cell) if cell else "" for cell in cells),
                *(percent(cell["load"]) if cell else "" for cell in cells),
                "yes" if keeps_up(result["figures"]["eegdsp"]) else "no",
            ]
        )
    delays, loads = [f"{name}, ms" for name in names], [f"{name}, CPU" for name in names]
    return table(["samples/s", *delays, *loads, "keeps up"], rows, **style)


def harder_cases(results):
    rows = [
        [
            name if result["note"] == "harder work" else f"{result['note']}: {name}",
            f"{result['fs']:g}",
            _delays(figures),
            "" if "busy" in result["note"] else percent(figures["load"]),
        ]
        for result in results
        for name, figures in result["figures"].items()
        if result["note"]
    ]
    return table(["case", "samples/s", "ms", "CPU"], rows)


def scale(results):
    rows = [
        [f"{length / 3600:.2g}", figure(seconds), figure(length / seconds), figure(megabytes)]
        for result in results
        for length, seconds, megabytes in result["runs"]
    ]
    return table(["hours", "seconds taken", "times real time", "peak MB"], rows)


def _count(value):
    """Counts do not vary from run to run, so they bear a digit more than times."""
    return f"{value:.1f}" if value < 100 else figure(value)


def chips(results):
    rivals = list(dict.fromkeys(name for result in results for name in result["rivals"]))
    rows = [
        [
            f"`{r['arithmetic']}` on {r['target']}",
            _count(r["work"]),
            _count(r["block_work"]),
            *(_count(r["rivals"][name]) if name in r["rivals"] else "" for name in rivals),
            *(f"{int(r['channels_a_second'] / fs):,}" for fs in CHIP_RATES),
        ]
        for r in results
    ]
    rates = [f"channels at {CHIP_RATES[0]}", *map(str, CHIP_RATES[1:])]
    return table(["", "eegdsp", "eegdsp, blocks", *rivals, *rates], rows)
