"""Pickles of earlier releases name the modules that the classes were in then."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from eegdsp import Encoder, Frames


def behaviour(item):
    """What the object does next. Each file has this beside the object, as that release gave it."""
    if hasattr(item, "process"):
        return item.process(np.arange(12).reshape(2, 6)).tolist()
    if isinstance(item, Encoder):
        return item.encode(np.ones((item.channels, 2), int))
    if isinstance(item, Frames):
        return {name: values.tolist() for name, values in item.aux.items()}
    return type(item).__name__


@pytest.mark.skipif(np.__version__.startswith("1."), reason="the pickles were made with NumPy 2")
@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_objects_carry_on_as_they_would_have(release):
    path = Path(__file__).parent / "formats" / f"objects-{release}.pickle"
    items, expected = pickle.loads(path.read_bytes())
    assert [behaviour(item) for item in items] == expected != []
