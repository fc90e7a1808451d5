"""Every public name is described, and every example in a docstring gives what it shows."""

import ast
import dataclasses
import doctest
import importlib
import inspect
import re
import textwrap

import pytest

import eegdsp
from support import ROOT

SOURCE = ROOT / "src"
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def module_of(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


def public(module):
    yield module.__name__, module
    for name in module.__all__:
        value = getattr(module, name)
        yield from (
            public(value) if inspect.ismodule(value) else [(f"{module.__name__}.{name}", value)]
        )


def described(value, *titles):
    """The names that these sections of a NumPy-style docstring list with a description."""
    parts = SECTION.split(inspect.cleandoc(value.__doc__ or ""))
    bodies = [body for title, body in zip(parts[1::2], parts[2::2], strict=True) if title in titles]
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n +\S", "\n".join(bodies), re.MULTILINE)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def own_classes(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("eegdsp")]


def assigned_attributes(kind):
    tree = ast.parse(textwrap.dedent(inspect.getsource(kind)))
    targets = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    stored = [node for node in targets if isinstance(node.ctx, ast.Store)]
    return {node.attr for node in stored if ast.unparse(node.value) == "self"}


def parameters(function):
    names = inspect.signature(function).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


def function_faults(name, function):
    taken, listed = parameters(function), described(function, "Parameters")
    yield from (f"{name} does not describe its parameter {each}" for each in taken - listed)
    yield from (f"{name} describes {each}, which it does not take" for each in listed - taken)
    returns = getattr(function, "__annotations__", {}).get("return")
    if returns not in (None, "None") and not described(function, "Returns", "Yields"):
        yield f"{name} does not say what it returns"


def class_faults(name, kind):
    members = {member for base in own_classes(kind) for member in vars(base)}
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    plain = {field.name for field in fields} | set(getattr(kind, "_fields", ()))
    listed = described(kind, "Parameters", "Attributes")
    # A record's fields are its parameters, and may be described as either.
    if not plain and "__init__" in members:
        yield from function_faults(name, kind)
    everything = members | plain | assigned_attributes(kind)
    for member in sorted(member for member in everything if not member.startswith("_")):
        value = getattr(kind, member, None)
        if (
            inspect.isfunction(value)
            or inspect.ismethod(value)
            or inspect.ismethoddescriptor(value)
        ):
            yield from faults(f"{name}.{member}", value)
        elif member not in listed and not (isinstance(value, property) and value.__doc__):
            yield f"{name} does not describe its attribute {member}"
    yield from (
        f"{name} describes {each}, which it does not have"
        for each in described(kind, "Attributes") - everything
    )


def faults(name, value):
    # Dataclasses and named tuples make up a docstring of their signature.
    if not value.__doc__ or value.__doc__.startswith(f"{value.__name__}("):
        yield f"{name} has no docstring"
    if inspect.isclass(value):
        yield from class_faults(name, value)
    elif callable(value):
        yield from function_faults(name, value)


def test_every_public_name_is_described():
    found = [fault for name, value in public(eegdsp) for fault in faults(name, value)]
    assert not found, "\n".join(found)


def test_the_signatures_of_filters_and_designs_do_not_spell_out_numpys_aliases():
    homes = ("eegdsp.filters", "eegdsp.design", "eegdsp._window", "eegdsp.analysis")
    values = [value for _, value in public(eegdsp)]
    values += [getattr(k, name) for k in filter(inspect.isclass, values) for name in vars(k)]
    functions = [f for f in values if inspect.isfunction(f) or inspect.ismethod(f)]
    signatures = [str(inspect.signature(f)) for f in functions if f.__module__.startswith(homes)]
    assert len(signatures) > 50
    assert not [text for text in signatures if "_SupportsArray" in text or "_SupportsDType" in text]


def stub_functions(node, owner):
    for child in node.body:
        if isinstance(child, ast.ClassDef):
            yield from stub_functions(child, getattr(owner, child.name))
        elif isinstance(child, ast.FunctionDef):
            yield child, getattr(owner, child.name)


def test_the_stubs_show_an_editor_what_help_shows():
    """An editor reads only the .pyi file, and `help` only the compiled module."""
    values = [value for _, value in public(eegdsp)]
    classes = filter(inspect.isclass, values)
    values += [getattr(k, name, None) for k in classes for name in dir(k) if name[0] != "_"]
    compared = set()
    for stub in SOURCE.rglob("*.pyi"):
        module = importlib.import_module(module_of(stub))
        for node, function in stub_functions(ast.parse(stub.read_text(encoding="utf-8")), module):
            if ast.get_docstring(node) or any(function is value for value in values):
                assert ast.get_docstring(node) == inspect.getdoc(function), f"{stub}: {node.name}"
                compared.add(node.name)
    assert compared >= {"process", "step", "prime", "reset", "simd_level"}


WITH_EXAMPLES = sorted(
    module_of(path)
    for path in SOURCE.rglob("*.py*")
    if path.suffix in (".py", ".pyx") and ">>> " in path.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_give_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # With no globals, an example must import what it uses, as the reader will have to.
    result = doctest.testmod(importlib.import_module(module), globs={}, verbose=False)
    assert result.attempted
    assert not result.failed
