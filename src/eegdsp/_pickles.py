"""Keeping pickles loading, which name the module that each class was in."""

import sys


def alias_modules(package: str, **former_names: str) -> None:
    """Let each keyword, an imported module of `package`, answer to its former names too."""
    for module, names in former_names.items():
        for name in names.split():
            sys.modules[f"{package}.{name}"] = sys.modules[f"{package}.{module}"]
