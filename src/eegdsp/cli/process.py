"""Decode and filter a capture or recording, and report what was lost or clipped.

  eegdsp process capture.bin --device modulareeg --highpass 1 --lowpass 45 --notch 50 -o out.csv
  eegdsp process OpenBCI-RAW.txt --raw -o out.bdf

The format and the protocol are recognised from the content. Filters start in the steady state of
the first sample. Lost samples hold the last good value, so that time stays true.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from tqdm import tqdm

from eegdsp._names import some
from eegdsp._text import printable
from eegdsp.cli._flags import (
    add_chain_flags,
    add_device_flags,
    add_reading_flags,
    chain_from_flags,
    has_filter_flags,
    open_input,
)
from eegdsp.io import check_output, stream_csv, write_source
from eegdsp.streaming import Block, Marks, Source, filtered

_STDOUT = "-"
_RATE_ORIGINS = {
    "option": "as --fs asks",
    "file": "as the file states",
    "time column": "measured from the time column",
    "layout": "that of the board whose columns these are",
    "device": "the device's usual one; --fs changes it",
}
_UNIT_ORIGINS = {
    "option": "as the flags ask",
    "file": "as the file states",
    "layout": "as in every such file",
    "assumed": "assumed; --unit changes it",
}
_BAR = "{percentage:3.0f}% |{bar}| {elapsed}<{remaining}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        metavar="FILE",
        help="capture, hex dump, table, EDF, BDF, WAV, XDF, NPZ; - for stdin",
    )
    add("-o", "--output", metavar="FILE", help=".csv, .npz, .edf or .bdf; - for CSV on stdout")
    add("--force", action="store_true", help="replace the output if it exists")
    add("--json", action="store_true", help="print the report as JSON")
    add_reading_flags(parser)
    add_device_flags(parser)
    add_chain_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.output not in (None, _STDOUT):
        check_output(args.output, overwrite=args.force)
    marks, samples_read = Marks(), 0

    def counting(blocks: Iterator[Block]) -> Iterator[Block]:
        """Before the chain, which may decimate."""
        nonlocal samples_read
        for block in blocks:
            samples_read += block.data.shape[1]
            yield block

    with (
        tqdm(total=1, bar_format=_BAR, delay=0.5, leave=False, disable=None) as bar,
        open_input(args, lambda done: bar.update(min(done, 1) - bar.n)) as source,
    ):
        chain = chain_from_flags(args, source.fs, len(source.channel_names), source.device)
        inputs = source.channel_names
        source = replace(source, blocks=counting(source.blocks))
        source = source if chain is None else filtered(source, chain)
        _write_output(replace(source, blocks=_collecting_marks(source.blocks, marks)), args)

    report = _report(source, inputs, marks, "none" if chain is None else _chain_origin(args), args)
    text = json.dumps(report, indent=2) if args.json else _report_text(report, samples_read)
    print(printable(text), file=sys.stderr if args.output == _STDOUT else sys.stdout)
    return 0


def _collecting_marks(blocks: Iterator[Block], marks: Marks) -> Iterator[Block]:
    for block in blocks:
        marks.add(block)
        yield block


def _write_output(source: Source, args: argparse.Namespace) -> None:
    if args.output is None:
        for _ in source.blocks:
            pass
    elif args.output == _STDOUT:
        stream_csv(source, sys.stdout.buffer)
    else:
        write_source(source, args.output, overwrite=args.force)


def _chain_origin(args: argparse.Namespace) -> str:
    if args.chain:
        return "file"
    return "flags" if has_filter_flags(args) else "default"


def _report(
    source: Source, inputs: tuple[str, ...], marks: Marks, origin: str, args: argparse.Namespace
) -> dict[str, Any]:
    gaps, clipped = marks.gaps(), source.clipped()
    names, saturated = source.channel_names, source.saturated()
    return {
        "input": args.input,
        "format": source.format,
        "device": source.device and source.device.name,
        "fs": source.fs,
        "channel_names": source.channel_names,
        "samples": marks.samples,
        "duration": marks.samples / source.fs,
        **source.decisions,
        **source.stats(),
        "gaps": len(gaps),
        "breaks": int((gaps[:, 1] == 0).sum()),
        "gap_samples": int(gaps[:, 1].sum()),
        "events": len(marks.events()),
        "clipped": dict(zip(inputs, clipped, strict=True)) if clipped else None,
        "saturated": dict(zip(names, saturated, strict=True)) if saturated else None,
        "chain": origin,
        "output": args.output,
        "output_unit": source.unit,
    }


def _report_text(report: dict[str, Any], samples_read: int) -> str:
    chains = {
        "none": "none",
        "file": "the saved chain",
        "flags": "as the flags ask",
        "default": f"the default chain of {report['device']}; --raw for none",
    }
    lines = {
        "input": ", ".join(filter(None, (report[key] for key in ("input", "format", "device")))),
        "signal": f"{len(report['channel_names'])} × {report['samples']:,} samples "
        f"at {report['fs']:g} Hz, {report['duration']:,.1f} s",
    }
    lines["rate"] = _RATE_ORIGINS[report["fs_from"]]
    if "packets" not in report:
        lines["unit"] = f"{report['unit']}, {_UNIT_ORIGINS[report['unit_from']]}"
    if "stream" in report:
        lines["stream"] = report["stream"]
    for role, titles in (report["columns"] or {}).items():
        if titles:
            lines[role.replace("_", " ")] = titles if isinstance(titles, str) else some(titles, 16)
    if "packets" in report:
        lines["packets"] = (
            "{packets:,} good, {lost:,} lost, {repeated:,} repeated, {rejected:,} rejected; "
            "{skipped_bytes:,} bytes skipped"
        ).format(**report)
    if "overruns" in report:
        lines["overruns"] = f"{report['overruns']:,} samples that the board was too busy to take"
    gaps = report["gaps"] - report["breaks"]
    lines["gaps"] = f"{gaps:,}, with {report['gap_samples']:,} samples filled"
    if report["breaks"]:
        lines["breaks"] = f"{report['breaks']:,}"
    if report["events"]:
        lines["events"] = f"{report['events']:,}"
    if report["clipped"] is not None:
        shares = [
            f"{name} {count:,} ({count / max(samples_read, count):.1%})"
            for name, count in report["clipped"].items()
            if count
        ]
        lines["clipped"] = ", ".join(shares) or "none"
    lines["filters"] = chains[report["chain"]]
    if report["output_unit"] != "µV":
        lines["filters"] += f", which gives {report['output_unit']}"
    if counts := [f"{name} {n:,}" for name, n in (report["saturated"] or {}).items() if n]:
        lines["filters"] += f"; values that saturated in it: {', '.join(counts)}"
    lines["output"] = report["output"] or "none; write one with -o FILE"
    return "\n".join(f"{name:<8} {text}" for name, text in lines.items())
