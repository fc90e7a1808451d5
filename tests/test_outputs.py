"""No command overwrites what it reads, and a write that fails says which file, and why."""

import os
import resource
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from eegdsp._output import replacing


@pytest.fixture(autouse=True)
def files(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("simulate", "--device", "cyton", "--duration", 8, "-o", "a.bin").status == 0
    assert cli("process", "a.bin", "-o", "a.csv").status == 0


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "process a.csv -o hard.csv",
        "process hard.csv -o link.csv",
        "process - -o a.csv",
        "process /dev/stdin -o a.csv",
        "process a.bin -o journal.csv",
        "process a.bin --chain out/chain.h -o chain.csv",
        "simulate --device cyton --replay a.bin -o a.bin",
        "simulate --device cyton --replay a.bin -o a.bin.jsonl",
        "simulate --device cyton --replay b.jsonl -o b",
        "record --device cyton --port - -o b",
        "record --device cyton --port - --chain out/chain.h -o out/chain.h",
        "export out/chain.h -o out",
        "design --device hard.csv --lowpass 9 -o a.csv",
        "analyze spectrum name=a.csv --plot link.png",
    ],
)
def test_no_command_overwrites_its_input(command, cli):
    Path("out").mkdir()
    cli("design", "--fs", 250, "--lowpass", 40, "-o", "out/chain.h")
    Path("hard.csv").hardlink_to("a.csv")
    links = dict.fromkeys(["link.csv", "link.png", "b.jsonl"], "a.csv")
    for link, file in (links | {"journal.csv": "a.bin.jsonl", "chain.csv": "out/chain.h"}).items():
        Path(link).symlink_to(file)
    before, stdin = contents(), os.dup(0)
    with Path("a.csv").open() as file:
        os.dup2(file.fileno(), 0)
    try:
        result = cli(*command.split(), "--force")
    finally:
        os.dup2(stdin, 0)
        os.close(stdin)
    assert (result.status, contents()) == (2, before)
    assert "is the input" in result.err


def test_standard_output_may_not_be_appended_to_the_input(cli, monkeypatch):
    with Path("a.csv").open("a") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        assert "standard output is the input" in cli("process", "a.csv", "-o", "-").err


def test_a_full_standard_output_is_named(cli, monkeypatch):
    with Path("/dev/full").open("w") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        result = cli("process", "a.csv", "-o", "-")
    assert result.err == "eegdsp: error: standard output: No space left on device\n"


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    "command",
    [
        *(f"process a.bin -o old.{suffix}" for suffix in ("csv", "npz", "edf", "bdf")),
        "simulate --device cyton --duration 8 -o old.bin",
    ],
)
def test_running_out_of_room_names_the_output_and_changes_nothing(command, cli):
    output = Path(command.split()[-1])
    output.write_text("old")
    before = contents()
    with room_for(20_000):
        result = cli(*command.split(), "--force")
    assert (result.status, contents()) == (2, before)
    assert result.err.endswith(f"error: {output}: File too large, so it was not written\n")


def test_a_folder_that_takes_no_files_is_reported_without_the_hidden_name(cli):
    for command in "process a.bin", "simulate --device cyton --duration 1":
        output = "/proc/out.csv" if "process" in command else "/proc/out.bin"
        result = cli(*command.split(), "-o", output)
        assert (result.status, output in result.err, "partial" in result.err) == (2, True, False)


@pytest.mark.parametrize(("handler", "status"), [(signal.SIG_DFL, 130), (signal.SIG_IGN, 0)])
def test_a_hang_up_leaves_no_partial_file_and_nohup_is_respected(handler, status, cli, monkeypatch):
    def hung_up(_args):
        with replacing("out.csv", overwrite=False) as partial:
            partial.write_text("half")
            signal.raise_signal(signal.SIGHUP)
        return 0

    monkeypatch.setattr("eegdsp.cli.devices.run", hung_up)
    before, earlier = contents(), signal.signal(signal.SIGHUP, handler)
    try:
        assert cli("devices").status == status
    finally:
        signal.signal(signal.SIGHUP, earlier)
    assert contents().keys() - before.keys() == (set() if status else {Path("out.csv")})
