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

from benchmarks.targets import misses  # noqa: E402

ROUNDS = 12
BATCHES_A_ROUND = 4
BATCH_SECONDS = 0.002
SECONDS_A_CONTESTANT = 1.0
PACKAGES = ["eegdsp", "numpy", "scipy", "numba", "ipp", "brainflow", "cmsisdsp", "bottleneck"]


def pytest_addoption(parser):
    parser.addoption("--smoke", action="store_true", help="run everything once, on little data")


@pytest.fixture
def smoke(request):
    return request.config.getoption("--smoke")


def pytest_benchmark_update_machine_info(machine_info):
    from eegdsp import simd_level

    installed = {package.name.lower(): package.version for package in metadata.distributions()}
    machine_info["packages"] = {name: installed[name] for name in PACKAGES if name in installed}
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
        rounds = min(ROUNDS, max(3, int(SECONDS_A_CONTESTANT / slowest / BATCHES_A_ROUND)))
        batches = iter(range(rounds * BATCHES_A_ROUND))

        def give_peers_their_turn():
            if next(batches) % BATCHES_A_ROUND == 0:
                for contestant in others.values():
                    for _ in range(BATCHES_A_ROUND):
                        contestant.run_batch()

        benchmark.group = group
        benchmark.pedantic(
            us.run_batch,
            setup=None if smoke else give_peers_their_turn,
            rounds=1 if smoke else rounds * BATCHES_A_ROUND,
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
    terminalreporter.section("targets")
    for line in misses(results) or ["every target that was measured holds"]:
        terminalreporter.line(line)
