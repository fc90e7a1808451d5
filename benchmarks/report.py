"""Writes the results of a full benchmark run into docs/performance.md, and draws its chart.

A result needs only `case` and `seconds` to be shown; `peers` and `megabytes` add columns. A group
that `sections` does not name goes into the table of whole jobs.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

from benchmarks import tables
from benchmarks.chart import draw
from benchmarks.targets import ratio

DOCS = Path(__file__).resolve().parents[1] / "docs"
# Raced for scale; they are not rivals.
YARDSTICKS = ("AVX2", "copy", "float64", "one worker", "scalar", "the same on noise")
# Each row's title, how its cases begin, and its peer with the name to show.
HEADLINES = [
    ("Four float64 filter sections on 8 channels", "float64, 8 ×", "SciPy", "SciPy"),
    ("Filtering one frame of 8 channels", "`step`", "SciPy", "SciPy"),
    ("Decoding Cyton packets", "`cyton`", "struct", "a Python loop"),
    ("Reading OpenBCI GUI text", "`read`, ten minutes", "pandas", "pandas"),
    ("Filtering a four-hour EDF file", "`eegdsp process`, EDF", "MNE", "MNE"),
]


def headlines(results):
    rows = []
    for title, start, peer, name in HEADLINES:
        if found := tables.ratios([r for r in results if r["case"].startswith(start)], peer):
            rows.append([title, name, found])
    return tables.table(["work", "compared with", "eegdsp's speed"], rows)


def defeats(results):
    leads = defaultdict(list)
    for result in results:
        for peer in result.get("peers", ()):
            if peer not in YARDSTICKS and ratio(result, peer) < 1 / 1.05:
                leads[peer].append(result)
    rows = [
        [name, peer, tables.span(1 / ratio(result, peer) for result in members) + "×"]
        for peer, lost in leads.items()
        for name, members in tables.merged(lost).items()
    ]
    return tables.table(["work", "faster", "by"], rows) if rows else "No peer won in this run."


def machine(info):
    packages = ", ".join(f"{name} {version}" for name, version in info["packages"].items())
    cpu = info["cpu"]
    model = (
        f" (family {cpu['family']}, model {cpu['model']})" if {"family", "model"} <= {*cpu} else ""
    )
    return (
        f"The figures are from {cpu['count']} logical CPUs of type "
        f"{cpu.get('brand_raw', info['machine'])}{model}, on which eegdsp chooses its "
        f"`{info['simd_level']}` kernels. The software was {info['system']}, "
        f"Python {info['python_version']}, {info['compiler']}, {packages}."
    )


def sections(groups, info):
    results = [result for group in groups.values() for result in group]
    unplaced = dict(groups)

    def take(*names):
        return [result for name in names for result in unplaced.pop(name, ())]

    real_time = take("real time")
    placed = {
        "headlines": headlines(results),
        "machine": machine(info),
        "defeats": defeats(results),
        "keeping up": tables.keeping_up(real_time),
        "harder cases": tables.harder_cases(real_time),
        "engine": tables.times(take("engine")),
        "cascades": tables.speeds(take("float64", "float32", "shapes")),
        "other filters": tables.speeds(take("other")),
        "features": tables.speeds(take("features")),
        "short features": tables.times(take("short features")),
        "front ends": tables.times(take("front ends")),
        "windows": tables.times(take("windows")),
        "calls": tables.times(take("calls")),
        "decoders": tables.speeds(take("decoders"), "bytes"),
        "scale": tables.scale(take("scale")),
        "chips": tables.chips(take("chips")),
        "own code": tables.times(take("own code")),
    }
    return placed | {"jobs": tables.times(take(*unplaced))}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "runs",
        type=Path,
        nargs="+",
        help="pytest-benchmark's JSON; a later result replaces its twin",
    )
    parser.add_argument("--docs", type=Path, default=DOCS, help="the folder to write to")
    args = parser.parse_args()
    runs = [json.loads(path.read_text()) for path in args.runs]
    info = runs[0]["machine_info"]
    groups = defaultdict(list)
    for benchmark in {b["fullname"]: b for run in runs for b in run["benchmarks"]}.values():
        if not benchmark["extra_info"]:
            parser.error(f"{benchmark['fullname']} failed, or recorded nothing")
        groups[benchmark["group"]].append(benchmark["extra_info"])

    page = (DOCS / "performance.md").read_text(encoding="utf-8")
    for name, text in sections(groups, info).items():
        before, start, rest = page.partition(f"<!-- generated: {name} -->\n")
        assert start, f"performance.md has no place for {name}"
        page = f"{before}{start}{text}\n{rest[rest.index('<!-- end -->') :]}"
    (args.docs / "images").mkdir(parents=True, exist_ok=True)
    (args.docs / "performance.md").write_text(page, encoding="utf-8")
    draw(groups, info, args.docs / "images/performance.png")
    print(f"Wrote {args.docs / 'performance.md'}")


if __name__ == "__main__":
    main()
