"""Pins what users may rely on. Run this file to rewrite the list after a deliberate addition."""

import argparse
import dataclasses
import difflib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import eegdsp
from eegdsp import cli

ROOT = Path(__file__).resolve().parents[1]
SNAPSHOT = ROOT / "tests/public_surface.txt"


def signature(function):
    """Without annotations, whose spelling depends on the versions of Python and NumPy."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return re.sub(r" at 0x\w+", "", str(inspect.Signature(parameters)))


def describe_class(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("eegdsp")]
    has_constructor = any({"__init__", "__new__"} & vars(base).keys() for base in own)
    yield f"class {name}{signature(kind) if has_constructor else ''}"
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in sorted({*fields, *(member for base in own for member in vars(base))}):
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            yield f"    {name}.{member}{signature(value) if inspect.isroutine(value) else ''}"


def python_surface(module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(value):
            yield from python_surface(value)
        elif module is not eegdsp and getattr(eegdsp, name, None) is value:
            yield f"{path} = eegdsp.{name}"
        elif inspect.isclass(value):
            yield from describe_class(path, value)
        else:
            yield f"def {path}{signature(value)}" if callable(value) else path


def command_surface(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for subparser in action.choices.values():
                yield from command_surface(subparser)
        elif action.dest != "help":
            choices = f" {{{','.join(map(str, action.choices))}}}" if action.choices else ""
            default = (
                "" if action.default is None or action.default is False else f" = {action.default}"
            )
            flags = "/".join(action.option_strings) or action.dest
            yield f"{parser.prog} {flags}{choices}{default}"


def c_surface(header):
    text = re.sub(r"/\*.*?\*/|//[^\n]*|\\\n", "", header.read_text(), flags=re.DOTALL)
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    macros = re.findall(r"^#define \w+.*[^\w\n].*", text, re.MULTILINE)
    code = re.sub(r"^#.*", "", text, flags=re.MULTILINE)
    code = re.sub(r"\)\s*\{\n.*?^\}", ");", code, flags=re.MULTILINE | re.DOTALL)
    for declaration in macros + re.findall(r"(?:[^;{]|\{[^}]*\})+;", code):
        yield f"{header.name}: {' '.join(declaration.split())}"


def surface():
    lines = list(python_surface(eegdsp))
    for command in cli._COMMANDS:
        lines += (
            line for line in command_surface(cli._parser([command])) if "--version" not in line
        )
    for folder in ("core", "protocols"):
        for header in sorted((ROOT / "csrc" / folder).glob("*.h")):
            if not header.stem.endswith("_impl"):
                lines += c_surface(header)
    return lines


def test_the_public_surface_is_the_pinned_one():
    pinned = SNAPSHOT.read_text(encoding="utf-8").splitlines()
    changes = list(difflib.unified_diff(pinned, surface(), "pinned", "now", n=0, lineterm=""))
    assert not changes, "\n".join(changes)


def test_filtering_and_decoding_import_neither_scipy_nor_an_extra():
    program = """
import sys, eegdsp
eegdsp.BiquadCascade([1, 0, 0, 1, -0.5, 0], 1).step(1), eegdsp.Decoder("cyton").feed(b"")
eegdsp.sosfilt([1, 0, 0, 1, -0.5, 0], [1.0])
for name in eegdsp.__all__:
    getattr(eegdsp, name)
print(*sys.modules)
"""
    result = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    heavy = [
        "scipy.signal",
        "matplotlib",
        "mne",
        "pylsl",
        "PySide6",
        "pywt",
        "sklearn",
        "statsmodels",
        "unicorn",
    ]
    assert "eegdsp.design" in result.stdout.split()
    assert not set(heavy) & set(result.stdout.split())


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(surface()) + "\n", encoding="utf-8")
