"""Show scrolling traces, a spectrum and band powers, from a port or a file.

  eegdsp view --device cyton --port /dev/ttyUSB0
  eegdsp view recording.edf

The switches in the window change the picture only. A filter flag or --chain adds a switch for
those filters. With a port, -o records as `eegdsp record` does.
"""

import argparse
from pathlib import Path

from eegdsp.cli._flags import (
    add_chain_flags,
    add_device_flags,
    add_reading_flags,
    chain_from_flags,
    device_from_flags,
    has_filter_flags,
    needs_error,
    open_input,
    refuse_reading_flags,
)
from eegdsp.cli._live_flags import add_port_flags, open_stream, stop_requests
from eegdsp.devices import Device
from eegdsp.live import FileFeed, LiveFeed, Scope, load_window, ports_found, standard_switches
from eegdsp.streaming import collect

_MOST_VALUES = 1 << 29


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", nargs="?", metavar="FILE", help="a capture or recording to play")
    add_port_flags(parser)
    add_reading_flags(parser)
    add_device_flags(parser, serial=True)
    add_chain_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.input is None and args.port is None:
        raise ValueError(f"give either a FILE or --port; {ports_found()}")
    if args.input is not None and args.port is not None:
        raise ValueError("give either a FILE or --port")
    if args.port is None:
        _view_file(args)
    elif (device := device_from_flags(args)) is None:
        raise ValueError("--port needs --device; `eegdsp devices` lists them")
    else:
        _view_port(args, device)
    return 0


def _view_file(args: argparse.Namespace) -> None:
    for option in "output", "event_port", "lsl":
        if getattr(args, option) is not None:
            raise needs_error(option, "--port")
    with open_input(args) as source:
        scope = _scope(args, source.channel_names, source.fs, source.device)
        recording = collect(source, limit=_MOST_VALUES, remedy="that is too long to view")
    with stop_requests() as stopping:
        load_window().show(FileFeed(recording, scope), Path(args.input).name, stopping)


def _view_port(args: argparse.Namespace, device: Device) -> None:
    refuse_reading_flags(args, "a FILE")
    window = load_window()
    window.application()  # A missing display is found before the board is started.
    with open_stream(args, device) as stream, stop_requests() as stopping:
        found = stream.device
        feed = LiveFeed(stream, _scope(args, found.channel_names, found.fs, found))
        window.show(feed, f"{device.name} on {args.port}", stopping)
    if feed.error is not None:
        raise feed.error


def _scope(
    args: argparse.Namespace, channel_names: tuple[str, ...], fs: float, device: Device | None
) -> Scope:
    chain = chain_from_flags(args, fs, len(channel_names), device)
    chosen = args.raw or args.chain or args.mains or has_filter_flags(args)
    chosen = chosen or (device and device.filtered)
    switches = standard_switches(fs, on=not chosen, extra=chain if chosen else None)
    return Scope(channel_names, fs, switches, device)
