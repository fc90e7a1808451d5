import os
import threading
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail every test that would skip")


def _fail_if_skipped(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped under --no-skips: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _fail_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _fail_if_skipped((yield), collector.config)


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's recordings, which is not part of the project."""
    folder = os.environ.get("EEGDSP_REAL_DATA")
    if not folder:
        pytest.skip("set EEGDSP_REAL_DATA to a folder of the files in tests/real_data.md")
    if not Path(folder).is_dir():
        pytest.fail(f"EEGDSP_REAL_DATA={folder} is not a folder")
    return Path(folder).resolve()


@pytest.fixture
def rng():
    return np.random.default_rng(20190321)


@pytest.fixture
def patient(monkeypatch):
    """A busy machine must not pass for a dead board."""
    from eegdsp.devices import _cyton
    from eegdsp.live import _listening, _session, _stream
    from support.live import PATIENCE

    monkeypatch.setattr(_stream, "_SILENCE_SECONDS", PATIENCE)
    monkeypatch.setattr(_session, "_STALL_SECONDS", PATIENCE)
    monkeypatch.setattr(_stream, "_START_SECONDS", PATIENCE)
    monkeypatch.setattr(_listening, "_PATIENCE_SECONDS", PATIENCE)
    monkeypatch.setattr(_stream, "_LAST_EVENT_SECONDS", PATIENCE)
    monkeypatch.setattr(_cyton, "_REPLY_SECONDS", PATIENCE)
    before = set(threading.enumerate())
    yield
    assert not [t for t in set(threading.enumerate()) - before if t.name.startswith("eegdsp")]


class CommandResult(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the eegdsp command in this process."""
    from eegdsp.cli import main

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return CommandResult(status, *capsys.readouterr())

    return run
