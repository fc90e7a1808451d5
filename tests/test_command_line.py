"""What all commands share: one-line errors, and outputs that are replaced only when complete."""

import os
import signal
import subprocess
import sys

import pytest

from eegdsp import __version__
from eegdsp._extras import needs_extra
from eegdsp._output import replacing
from eegdsp.cli import _COMMANDS, main


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_has_help_and_refuses_an_unknown_flag(command, cli, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: eegdsp {command}" in capsys.readouterr().out
    status, out, err = cli(command, "--no-such-flag")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "--help" in err


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"eegdsp {__version__}\n"


def test_an_unknown_command_lists_the_known_ones(cli):
    status, _, err = cli("proces")
    assert status == 2
    assert "process" in err


def test_a_missing_extra_is_named():
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'), needs_extra("plot"):
        import no_such_package  # noqa: F401


def write_then_fail(path):
    with replacing(path, overwrite=True) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_then_fail(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_replacing_follows_a_link_and_keeps_permissions(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.write_text("old")
    path.chmod(0o600)
    link.symlink_to(path)
    with replacing(link, overwrite=True) as partial:
        partial.write_text("new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


def test_termination_leaves_no_partial_output(cli, tmp_path, monkeypatch):
    def terminated(_args):
        with replacing(tmp_path / "out.csv", overwrite=False) as partial:
            partial.write_text("half")
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("eegdsp.cli.devices.run", terminated)
    assert cli("devices").status == 130
    assert not list(tmp_path.iterdir())


def test_a_console_without_the_micro_sign():
    result = subprocess.run(
        [sys.executable, "-m", "eegdsp", "design", "--fs", "250", "--lowpass", "45"],
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    )
    assert rb"\xb5V" in result.stdout


@pytest.mark.parametrize(
    ("command", "content", "message"),
    [
        ("export x -o out", b"", "x: not a chain file, or a damaged one: it is empty"),
        ("export x -o out", b"\x82\xff", "x: not a chain file, or a damaged one: invalid JSON"),
        (
            "export x -o out",
            b"{\n,",
            "x: not a chain file, or a damaged one: invalid JSON at line 2",
        ),
        ("process x", b"PK\x03\x04" + bytes(40), "x: the archive is damaged or cut short"),
        ("process .", b"", ". is a folder; give a file"),
        ("process x --chain=", b"", "the name of an input is empty"),
        ("process x --fs a", b"", "expected a number, got 'a' (see eegdsp process --help)"),
        ("record --device cyton --port x/y -o out", b"", "cannot open x/y: Not a directory"),
    ],
)
def test_messages_are_our_own(command, content, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x").write_bytes(content)
    result = cli(*command.split())
    assert result.status == 2
    assert result.err.endswith(f"{message}\n")
