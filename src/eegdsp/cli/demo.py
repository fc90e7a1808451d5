"""Decode and filter a damaged stream from a simulated OpenBCI Cyton, run the same filters on an
emulated Cortex-M4F, and time a live stream on this machine.

It needs no hardware and no file. The emulator needs the firmware extra, and the picture the plot
extra. The live stream comes through a socket on the loopback address.
"""

import argparse
import json
import socket
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, Final, NamedTuple

import numpy as np

from eegdsp import devices, firmware
from eegdsp._extras import needs_extra
from eegdsp._output import check_writable
from eegdsp._text import plural
from eegdsp.cli._paths import save_picture
from eegdsp.filters import Chain
from eegdsp.live import Board, Stream, hum_rms
from eegdsp.simulation import LinkFaults, SyntheticEEG, capture
from eegdsp.streaming import Block, BoardEngine, Signals, joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEVICE = devices.get("cyton")
_SECONDS = 60
_HUM_DETUNING = -0.1  # Hz. Real mains is seldom at its nominal frequency.
_ALPHA_BAND = (7, 14)
_ARITHMETIC: Final = "df1-f32"
_TARGET, _EMULATED_SECONDS = "cortex-m4f", 10
_RATES, _LIVE_SECONDS = (125, 250, 500, 1000, 2000), 0.5
_MOST_LOAD, _MOST_DELAY = 0.5, 0.02  # of a stream that keeps up
_PATIENCE_SECONDS = 10

_PICTURE = "eegdsp-demo.png"
_SHOWN_SECONDS = 5
_LANE = 260  # µV between traces
_BEFORE, _AFTER, _GAP, _INK = "#c8553d", "#1f6f9f", "#f2b134", "#444444"


class _Run(NamedTuple):
    signal: Block
    stats: dict[str, int]
    size: int
    faults: int
    seconds_taken: float
    mains: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--mains", type=int, choices=(50, 60), default=50, help="in Hz (default 50)")
    add("--plot", metavar="FILE", help=f"where to save the picture (default {_PICTURE})")
    add("--force", action="store_true", help="replace the picture if it exists")
    add("--json", action="store_true", help="print the measurements as JSON")


def run(args: argparse.Namespace) -> int:
    if args.plot:
        check_writable(args.plot, overwrite=args.force)

    def say(text: str) -> None:
        if not args.json:
            print(text, flush=True)

    chain = _DEVICE.default_chain(mains=args.mains, arithmetic=_ARITHMETIC)
    result = _decode_and_filter(chain, args.mains)
    found: dict[str, Any] = _measure(result)
    say(_signal_report(found, args.mains))

    say(f"\nThe same filters as C on an emulated Cortex-M4F, over the first {_EMULATED_SECONDS} s")
    found["chip"] = chip = _on_the_chip(chain, result.signal.raw)
    say(_rows({"bits": chip["text"], **chip.pop("cost", {})}))

    say("\nLive on this machine, a packet at a time, from the port to the program")
    found["live"] = [_live(fs) for fs in _RATES]
    say(_rows({f"{entry['fs']}/s": _live_report(entry) for entry in found["live"]}))
    if args.json:
        print(json.dumps(found, indent=2))

    picture = args.plot or _PICTURE
    try:
        check_writable(picture, overwrite=args.force)
        save_picture(_draw(result), picture, dpi=100, overwrite=args.force)
    except (ImportError, OSError) as error:
        if args.plot:
            raise
        print(f"No picture: {getattr(error, 'strerror', None) or error}", file=sys.stderr)
    else:
        print(f"Saved {picture}", file=sys.stderr)
    return 1 if chip["status"] == "different" else 0


def _decode_and_filter(chain: Chain, mains: float) -> _Run:
    hertz = mains + _HUM_DETUNING
    eeg = SyntheticEEG(
        _DEVICE.channels, fs=_DEVICE.fs, alpha=18, hum=40, mains=hertz, offset=30_000
    )
    link = LinkFaults(drop=1e-5)
    received = capture(_DEVICE, _SECONDS, signal=eeg, faults=link)
    engine = BoardEngine(_DEVICE, chain)
    began = time.perf_counter()
    blocks = [*engine.feed(received), *engine.finish()]
    taken = time.perf_counter() - began
    return _Run(joined(blocks), engine.stats(), len(received), link.count, taken, mains)


def _measure(run: _Run) -> dict[str, float]:
    """Levels are µV, on the channel where each is worst."""
    before, after = run.signal.raw, run.signal.data
    frequencies, density = _power_spectrum(after[-1])
    in_band = (frequencies >= _ALPHA_BAND[0]) & (frequencies <= _ALPHA_BAND[1])
    return {
        "bytes": run.size,
        "link_faults": run.faults,
        **{name: run.stats[name] for name in ("packets", "lost", "skipped_bytes")},
        "offset_before": float(np.abs(before.mean(axis=1)).max()),
        "offset_after": float(np.abs(after.mean(axis=1)).max()),
        "hum_before": float(hum_rms(before, _DEVICE.fs, run.mains).max()),
        "hum_after": float(hum_rms(after, _DEVICE.fs, run.mains).max()),
        "alpha_peak": float(frequencies[in_band][density[in_band].argmax()]),
        "times_real_time": _SECONDS / run.seconds_taken,
    }


def _power_spectrum(signals: Signals) -> tuple[Signals, Signals]:
    from scipy.signal import welch

    return welch(signals, _DEVICE.fs, nperseg=round(2 * _DEVICE.fs))


def _rows(rows: dict[str, str]) -> str:
    return "\n".join(f"  {name:<12}{text}" for name, text in rows.items())


def _signal_report(found: dict[str, Any], mains: int) -> str:
    rows = {
        "link": "{bytes:,} bytes, damaged in {link_faults} places",
        "packets": "{packets:,} decoded, {lost} lost, {skipped_bytes} bytes skipped",
        "offset": "{offset_before:,.0f} µV before, {offset_after:.2f} µV after",
        f"{mains} Hz hum": "{hum_before:.1f} µV RMS before, {hum_after:.2f} µV RMS after"
        f" (it is at {mains + _HUM_DETUNING:g} Hz)",
        "alpha peak": "{alpha_peak:.1f} Hz",
        "speed": "{times_real_time:,.0f} times faster than real time",
    }
    title = (
        f"A simulated {_DEVICE.name}: {_SECONDS} s of {_DEVICE.channels} channels "
        f"at {_DEVICE.fs:g} samples/s, decoded and filtered"
    )
    return f"{title}\n{_rows({name: row.format(**found) for name, row in rows.items()})}"


def _on_the_chip(chain: Chain, raw: Signals) -> dict[str, Any]:
    signal = raw[:, : round(_EMULATED_SECONDS * _DEVICE.fs)]
    (result,) = firmware.verify(chain, targets=[_TARGET], signal=signal).results
    if result.status != "equal" or result.cost is None:
        return {
            "status": result.status,
            "text": f"{result.status}: {result.difference or result.reason}",
        }
    cost, load = result.cost, result.cost.load(_DEVICE.fs)
    return {
        "status": result.status,
        "text": f"equal to Python's, in all {result.compared_bytes:,} bytes of output",
        "cost": {"cost": f"{cost.mean:,.0f} {cost.unit} a frame, {load:.1%} of the chip's time"},
    }


def _live(fs: int) -> dict[str, Any]:
    """The CPU time is all but the board's own."""
    board, arrivals = Board(devices.get(_DEVICE, fs=fs), None, None), []
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        ThreadPoolExecutor() as pool,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # On a machine that stalls, the figures tell.
        server.settimeout(_PATIENCE_SECONDS)
        sending = pool.submit(_send_packets, server, board)
        with Stream(f"socket://127.0.0.1:{server.getsockname()[1]}", device=board.device) as stream:
            cpu, samples = time.process_time(), 0
            while samples < round(_LIVE_SECONDS * fs):
                if (block := stream.read(timeout=_PATIENCE_SECONDS)) is None:
                    raise TimeoutError("the simulated board's packets did not arrive")
                samples += block.data.shape[1]
                arrivals += [time.perf_counter()] * block.data.shape[1]
            cpu = time.process_time() - cpu
        written, boards_cpu = sending.result()
    delay = float(np.median(np.subtract(arrivals[: len(written)], written)))
    load = (cpu - boards_cpu) / (arrivals[-1] - arrivals[0])
    keeps_up = load < _MOST_LOAD and delay < _MOST_DELAY
    return {"fs": fs, "delay": delay, "load": load, "keeps_up": keeps_up}


def _send_packets(server: socket.socket, board: Board) -> tuple[list[float], float]:
    """Returns when each was written, and the CPU time that it took."""
    with server.accept()[0] as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        while not board.streaming and (commands := link.recv(64)):
            link.sendall(board.command(commands))
        samples = round(_LIVE_SECONDS * board.device.fs)
        packets = np.frombuffer(board.advance(samples), np.uint8).reshape(samples, -1)
        written, began, cpu = [], time.perf_counter(), time.thread_time()
        for number, packet in enumerate(map(bytes, packets)):
            time.sleep(max(began + number / board.device.fs - time.perf_counter(), 0))
            written.append(time.perf_counter())
            link.sendall(packet)
        cpu = time.thread_time() - cpu
        link.recv(64)  # The link stays up until the stop command.
    return written, cpu


def _live_report(entry: dict[str, Any]) -> str:
    verdict = "keeps up" if entry["keeps_up"] else "DOES NOT KEEP UP"
    return f"{verdict}: {1000 * entry['delay']:.2f} ms of delay, {entry['load']:.0%} of a CPU"


def _draw(run: _Run) -> "Figure":
    with needs_extra("plot"):
        from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.2), layout="constrained")
    axes = figure.subplot_mosaic(
        [["before", "spectrum"], ["after", "spectrum"]], width_ratios=[2, 1]
    )
    signal, fs, shown = run.signal, _DEVICE.fs, _busiest_stretch(run.signal)
    times = np.arange(shown.start, shown.stop) / fs
    offsets = signal.raw[[0, -1], shown].mean(axis=1)
    for name, signals, means, colour, title in [
        ("before", signal.raw, offsets, _BEFORE, "As the board sends it: hum and electrode offset"),
        ("after", signal.data, (0, 0), _AFTER, "After eegdsp: blinks and alpha"),
    ]:
        plot = axes[name]
        for trace, mean, lane in zip(signals[[0, -1], shown], means, (_LANE, 0), strict=True):
            plot.plot(times, trace - mean + lane, color=colour, linewidth=0.8)
        places = zip(("Front", "Back"), means, strict=True)
        labels = [f"{place}\n{mean / 1000:+.1f} mV" if mean else place for place, mean in places]
        plot.set_yticks([_LANE, 0], labels)
        plot.set(xlim=(times[0], times[-1]), ylim=(-150, _LANE + 240))
        plot.set_title(title, loc="left", color=colour, fontweight="bold", fontsize=11)
        plot.spines[["top", "right", "left"]].set_visible(False)
        plot.tick_params(left=False)
        for start, length in signal.gaps:
            plot.axvspan(start / fs, (start + length) / fs, color=_GAP, zorder=0)

        frequencies, density = _power_spectrum(signals[-1])
        axes["spectrum"].semilogy(frequencies, density, color=colour, label=name)

    after = axes["after"]
    after.set_xlabel("Time (s)")
    if gaps := [gap for gap in signal.gaps if shown.start <= gap.start < shown.stop]:
        lost = sum(gap.length for gap in gaps)
        note = f"  {plural(lost, 'packet')} lost, time kept"
        after.annotate(note, (sum(gaps[-1]) / fs, _LANE + 160), color=_INK, va="center")
    after.plot([times[8]] * 2, [_LANE + 110, _LANE + 210], color=_INK)
    after.annotate(" 100 µV", (times[10], _LANE + 160), color=_INK, va="center")

    spectrum, found = axes["spectrum"], _measure(run)
    spectrum.set(xlim=(0, 80), ylim=(1e-3, 1e4), xlabel="Frequency (Hz)", ylabel="µV²/Hz")
    spectrum.set_title("Spectrum at the back", loc="left", fontweight="bold", fontsize=11)
    spectrum.spines[["top", "right"]].set_visible(False)
    spectrum.legend(frameon=False, loc="lower left")
    hum = f"hum: {found['hum_before']:.0f} → {found['hum_after']:.2f} µV"
    for text, hertz, height in [("alpha", found["alpha_peak"], 400), (hum, run.mains, 3500)]:
        spectrum.annotate(text, (hertz, height), color=_INK, ha="center")
    return figure


def _busiest_stretch(signal: Block) -> slice:
    """Of the stretches with a gap past their middle, the one that best shows a blink."""
    length = round(_SHOWN_SECONDS * _DEVICE.fs)
    starts = [max(gap.start - length * 2 // 3, 0) for gap in signal.gaps] or [0]
    inner = slice(length // 6, length * 3 // 5)
    best = max(starts, key=lambda start: signal.data[0, start:][inner].max())
    return slice(best, min(best + length, signal.data.shape[1]))
