"""The viewer: a feed brings samples to the scope, which the window draws."""

from importlib import import_module
from types import ModuleType


def load_window() -> ModuleType:
    """The part that needs Qt, which is an extra and slow to import."""
    return import_module("eegdsp.live._viewer._window")
