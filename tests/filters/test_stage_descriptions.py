"""What each stage class says of itself, against the core's headers."""

import re
from enum import Enum
from pathlib import Path

import numpy as np
import pytest

from eegdsp.filters import State, stage_classes, stage_examples

CORE = Path(__file__).parents[2] / "csrc" / "core"
EXAMPLES = stage_examples(2)


def c_type(value):
    def element(dtype):
        return {"float64": "double", "float32": "float"}.get(dtype.name, f"{dtype.name}_t")

    if isinstance(value, State):
        return rf"{element(value.dtype)} \*"
    if isinstance(value, np.ndarray):
        return rf"const {element(value.dtype)} \*"
    if isinstance(value, np.generic):
        return f"{element(value.dtype)} "
    if isinstance(value, Enum):
        return r"eegdsp_\w+ "
    return "eegdsp_type " if isinstance(value, np.dtype) else "(size_t|unsigned) "


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_header_declares_init_with_these_arguments(name):
    spec = EXAMPLES[name]._spec
    listed = ", ".join(c_type(value) + key for key, value in spec.arguments.items())
    header = " ".join((CORE / spec.header).read_text(encoding="utf-8").split())
    assert re.search(rf"eegdsp_{spec.name}_init\(\w+ \*filter, {listed}, size_t channels\)", header)


def test_no_two_examples_share_a_name():
    assert len(EXAMPLES) == sum(len(kind._examples(2)) for kind in stage_classes().values())
