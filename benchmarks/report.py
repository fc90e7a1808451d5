"""Writes the results of a benchmark run into docs/performance.md, and draws its chart."""

import argparse
import json
import re
from collections import defaultdict
from pathlib import Path

from benchmarks.chart import draw
from benchmarks.targets import misses, ratio

DOCS = Path(__file__).resolve().parents[1] / "docs"
# Raced for scale; they are not rivals.
YARDSTICKS = ("AVX2", "copy", "one worker", "the same on noise")
CHIP_RATES = (125, 250, 500, 1000, 2000)


def table(header, rows):
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 10 else f"{value:.2g}"


def rate(result, peer=None):
    seconds = result["peers"].get(peer) if peer else result["seconds"]
    return figure(result["samples"] / seconds / 1e6) if seconds else ""


def against(result, peer):
    return (
        f"{rate(result, peer)} ({figure(ratio(result, peer))}×)" if peer in result["peers"] else ""
    )


def targets(result):
    must, aim = (sorted(set(result[kind].values())) for kind in ("must", "aim"))
    return "; ".join(f"{value:g}×" for value in must + aim)


def grid(results, peers):
    rows = [
        [
            re.sub(r"^float\d+, ", "", result["case"]),
            rate(result),
            rate(result, "AVX2"),
            *(rate(result, peer) if peer == "copy" else against(result, peer) for peer in peers),
        ]
        for result in results
    ]
    return table(["channels × samples", "eegdsp", "on AVX2", *peers], rows)


def mixed(results, first_column):
    rows = [
        [
            result["case"],
            rate(result),
            "; ".join(
                f"{peer} {against(result, peer)}" for peer in result["peers"] if peer != "AVX2"
            ),
            targets(result),
        ]
        for result in results
    ]
    return table([first_column, "eegdsp", "against", "must; aim"], rows)


def calls(results):
    rows = [
        [
            result["case"],
            figure(result["seconds"] * 1e6),
            f"{figure(result['peers']['SciPy'] * 1e6)} ({figure(ratio(result, 'SciPy'))}×)",
            targets(result),
        ]
        for result in results
    ]
    return table(["call", "eegdsp, µs", "SciPy with `zi`, µs", "must; aim"], rows)


def latencies(result):
    return " / ".join(figure(result[key] * 1e6) for key in ("median", "p99", "worst"))


def real_time(results):
    cells = defaultdict(list)
    for result in results:
        if not result["note"]:
            cells[f"{result['fs']} × {result['channels']}"] += [
                f"{result['factor']:,.0f}" if result["factor"] >= 10 else figure(result["factor"]),
                latencies(result),
            ]
    header = ["samples/s × channels", "by frame: factor", "latency", "by block: factor", "latency"]
    variants = [
        [f"{r['fs']} × {r['channels']}, {r['note']}", figure(r["factor"]), latencies(r), "", ""]
        for r in results
        if r["note"]
    ]
    return table(header, [[name, *row] for name, row in cells.items()] + variants)


def scale(results):
    rows = [
        [figure(length / 3600), figure(seconds), figure(length / seconds), figure(megabytes)]
        for result in results
        for length, seconds, megabytes in result["runs"]
    ]
    return table(["hours", "seconds taken", "times real time", "peak MB"], rows)


def chips(results):
    rivals = ["by hand", "CMSIS, a frame", "CMSIS, blocks"]
    rows = [
        [
            f"`{r['arithmetic']}` on {r['target']}",
            figure(r["work"]),
            *(figure(r["rivals"][name]) if name in r["rivals"] else "" for name in rivals),
            str(r["limits"].get("work", "")),
            *(f"{int(r['channels_a_second'] / fs):,}" for fs in CHIP_RATES),
        ]
        for r in results
    ]
    rates = [f"channels at {CHIP_RATES[0]}", *map(str, CHIP_RATES[1:])]
    return table(["", "eegdsp", *rivals, "must", *rates], rows)


def machine(run):
    info = run["machine_info"]
    packages = ", ".join(f"{name} {version}" for name, version in info["packages"].items())
    return (
        f"{info['cpu'].get('brand_raw', info['machine'])}, {info['cpu']['count']} logical CPUs, "
        f"kernel set `{info['simd_level']}`; {info['system']}, Python {info['python_version']}, "
        f"{info['compiler']}; {packages}."
    )


def bullets(lines):
    return "\n".join(f"- {line}" for line in lines) or "None."


def sections(run, groups):
    results = [result for group in groups.values() for result in group]
    defeats = [
        f"{result['case']}: {peer} is {figure(1 / ratio(result, peer))}× as fast"
        for result in results
        for peer in result.get("peers", ())
        if peer not in YARDSTICKS and ratio(result, peer) < 1
    ]
    return {
        "machine": machine(run),
        "misses": bullets(misses(results)),
        "defeats": bullets(defeats),
        "float64": grid(groups["float64"], ["SciPy", "IPP", "numba", "BrainFlow", "copy"]),
        "float32": grid(groups["float32"], ["SciPy", "IPP", "numba", "copy"]),
        "shapes": grid(groups["shapes"], ["SciPy", "IPP", "numba"]),
        "other": mixed(groups["other"], "work"),
        "calls": calls(groups["calls"]),
        "decoders": mixed(groups["decoders"], "protocol"),
        "real time": real_time(groups["real time"]),
        "chips": chips(groups["chips"]),
        "scale": scale(groups["scale"]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the JSON that pytest-benchmark wrote")
    parser.add_argument("--docs", type=Path, default=DOCS, help="the folder to write to")
    args = parser.parse_args()
    run = json.loads(args.results.read_text())
    groups = defaultdict(list)
    for benchmark in run["benchmarks"]:
        groups[benchmark["group"]].append(benchmark["extra_info"])

    page = (DOCS / "performance.md").read_text(encoding="utf-8")
    for name, text in sections(run, groups).items():
        before, start, rest = page.partition(f"<!-- generated: {name} -->\n")
        assert start, f"performance.md has no place for {name}"
        page = f"{before}{start}{text}\n{rest[rest.index('<!-- end -->') :]}"
    (args.docs / "images").mkdir(parents=True, exist_ok=True)
    (args.docs / "performance.md").write_text(page, encoding="utf-8")
    draw(groups, run["machine_info"], args.docs / "images/performance.png")
    print(f"Wrote {args.docs / 'performance.md'}")


if __name__ == "__main__":
    main()
