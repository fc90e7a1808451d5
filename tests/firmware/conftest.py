import functools

import pytest

from eegdsp.firmware._emulate._build import Builder
from eegdsp.firmware._emulate._targets import ATMEGA8, TARGETS
from eegdsp.firmware._emulate._tools import MissingTool
from support.firmware import run_c


@pytest.fixture(scope="session")
def builder_for(tmp_path_factory):
    """One builder for each target and compiler, or a skip that says what to install."""

    @functools.cache
    def get(name, **options):
        target = ATMEGA8 if name == "atmega8" else TARGETS[name]
        try:
            builder = Builder(target, tmp_path_factory.mktemp(name), **options)
            if target.apt or options:  # pip brings the tools of the others.
                run_c(builder, "int main(void) { return 0; }")
        except MissingTool as error:
            pytest.skip(str(error))
        return builder

    return get
