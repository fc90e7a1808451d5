"""Sphinx's settings for `make docs`. The table of contents is in contents.yml."""

import inspect
import pkgutil
import re
import shutil
from pathlib import Path

import yaml
from numpydoc.xref import DEFAULT_LINKS
from sphinx.util import logging

import eegdsp

project = "eegdsp"
release = eegdsp.__version__

# The source folder is the repository, so that links are the same there and on the site.
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
nitpicky = True
myst_heading_anchors = 4
smartquotes = False  # They would spoil quoted strings and --flags.

default_role = "py:obj"
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
toc_object_entries_show_parents = "hide"
python_maximum_signature_line_length = 90

html_theme = "furo"
html_title = f"eegdsp {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["style.css"]
html_css_files = ["style.css"]


def public_names(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_names(value)
        elif module is eegdsp or name not in eegdsp.__all__:
            yield f"{module.__name__}.{name}"


PUBLIC = list(public_names(eegdsp))
CLASSES = {short: name for name in PUBLIC if (short := name.rpartition(".")[2])[0].isupper()}
# numpydoc's own links lead to other projects' sites, which the build does not fetch.
numpydoc_xref_aliases = {name: name for name in DEFAULT_LINKS} | CLASSES


def add_contents(app, page, source):
    if page == root_doc:
        contents = Path(app.confdir, "contents.yml")
        app.env.note_dependency(contents)
        for heading, pages in yaml.safe_load(contents.read_text(encoding="utf-8")).items():
            entries = "".join(f"docs/{page}\n" for page in pages)
            source[0] += f"\n```{{toctree}}\n:caption: {heading}\n:hidden:\n\n{entries}```\n"


def skip_tuple_fields(app, what, name, value, skip, options):
    """The class describes them, and their own docstrings only give their positions."""
    return True if str(value.__doc__).startswith("Alias for field number") else None


def hide_private_parameters(app, what, name, value, options, signature, result):
    """They come last."""
    return signature and re.sub(r",( \*,)? _\w.*", ")", signature), result


def resolve_backticks(app, env, node, text):
    """Link `Name` in a docstring to the public class, from any module.

    A name that begins with eegdsp or with such a class must exist. Any other stays plain text: it
    is a parameter, or belongs to another library.
    """
    if node.get("refdomain") != "py":
        return None
    first, _, member = node["reftarget"].partition(".")
    if first not in CLASSES:
        return None if first == "eegdsp" and member else text
    domain, name = env.get_domain("py"), CLASSES[first]
    if f"{name}.{member}" in domain.objects:
        name += f".{member}"
    elif member and not has_member(pkgutil.resolve_name(name), member):
        return None
    return domain.resolve_xref(env, node["refdoc"], app.builder, "obj", name, node, text)


def has_member(kind, member):
    """Attributes are described in the class's docstring, and have no entry of their own."""
    return hasattr(kind, member) or f"{member} : " in kind.__doc__


def check_reference(app, env):
    for name in set(PUBLIC) - set(env.get_domain("py").objects):
        logging.getLogger(__name__).warning(f"{name} is on no page of docs/site/api")


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("autodoc-process-signature", hide_private_parameters)
    app.connect("missing-reference", resolve_backticks)
    app.connect("env-check-consistency", check_reference)
    app.connect("build-finished", add_index)
