"""Times eegdsp against its peers in one process, and judges the ratios."""

import os
import subprocess
import sysconfig
import timeit
from importlib import metadata

# Every contestant gets one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import pytest  # noqa: E402

from benchmarks.tables import keeping_up  # noqa: E402
from benchmarks.targets import MOST_DELAY, MOST_LOAD, misses, standings  # noqa: E402

ROUNDS = 12
BATCHES_A_ROUND = 4
BATCH_SECONDS = 0.002
LONG_CALL_SECONDS = 0.05  # A longer call warms the caches by itself, and gets one batch a round.
SECONDS_A_CONTESTANT = 0.6
PACKAGES = (
    "eegdsp numpy scipy numba halide ipp brainflow cmsisdsp bottleneck pandas mne ezmsg-sigproc"
)
KEEPING_UP = f"""\
A simulated Cyton writes a packet at a time to a port. The times are from its write to the filtered
sample in the program: the median, and the 99th percentile. eegdsp keeps up if it takes under
{MOST_LOAD:.0%} of a CPU, and that percentile is under {1000 * MOST_DELAY:g} ms.
"""


def pytest_addoption(parser):
    parser.addoption("--smoke", action="store_true", help="run everything once, on little data")


@pytest.fixture
def smoke(request):
    return request.config.getoption("--smoke")


def pytest_benchmark_update_machine_info(machine_info):
    from eegdsp import simd_level

    installed = {package.name.lower(): package.version for package in metadata.distributions()}
    machine_info["packages"] = {p: installed[p] for p in PACKAGES.split() if p in installed}
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC")
    machine_info["compiler"] = subprocess.getoutput(f"{compiler} --version").splitlines()[0]
    machine_info["simd_level"] = simd_level()


class Contestant:
    def __init__(self, call):
        self.timer = timeit.Timer(call)
        once = min(self.timer.repeat(repeat=2, number=1))
        self.calls = max(1, int(BATCH_SECONDS / once))
        self.batch_seconds = once * self.calls
        self.best = once

    def run_batch(self):
        self.best = min(self.best, self.timer.timeit(self.calls) / self.calls)


@pytest.fixture
def race(benchmark, smoke):
    """Record the best time a call of `ours` and of each peer, taking turns so that all meet the
    same machine. A peer that is not installed is None. `must` and `aim` are speed ratios by peer.
    """

    def run(group, case, ours, peers, *, samples, must=None, aim=None):
        us = Contestant(ours)
        others = {name: Contestant(call) for name, call in peers.items() if call}
        slowest = max(contestant.batch_seconds for contestant in [us, *others.values()])
        in_a_row = 1 if slowest > LONG_CALL_SECONDS else BATCHES_A_ROUND
        rounds = min(ROUNDS, max(3, int(SECONDS_A_CONTESTANT / slowest / in_a_row)))
        batches = iter(range(rounds * in_a_row))

        def give_peers_their_turn():
            if next(batches) % in_a_row == 0:
                for contestant in others.values():
                    for _ in range(in_a_row):
                        contestant.run_batch()

        benchmark.group = group
        benchmark.pedantic(
            us.run_batch,
            setup=None if smoke else give_peers_their_turn,
            rounds=1 if smoke else rounds * in_a_row,
        )
        benchmark.extra_info.update(
            case=case,
            samples=samples,
            seconds=us.best,
            peers={name: contestant.best for name, contestant in others.items()},
            must=must or {},
            aim=aim or {},
        )

    return run


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("--smoke"):
        return
    results = [bench.extra_info for bench in config._benchmarksession.benchmarks]
    if real_time := [result for result in results if "figures" in result]:
        terminalreporter.section("does this machine keep up?")
        terminalreporter.line(KEEPING_UP)
        terminalreporter.line(keeping_up(real_time, aligned=True))
    terminalreporter.section("targets")
    terminalreporter.line("\n".join(standings(results)))
    terminalreporter.section("targets missed")
    terminalreporter.line("\n".join(misses(results)) or "none")
