"""Turning the FILE arguments into named and labelled recordings."""

import argparse
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from eegdsp.analysis import Opener, opener
from eegdsp.cli._flags import open_file, read_input
from eegdsp.recording import Recording

Classes = dict[str, list[Recording]]

# Journals of captures, and what people keep beside their data.
_NOT_RECORDINGS = {".jsonl", ".json", ".md", ".png", ".jpg", ".jpeg", ".svg", ".pdf", ".py"}


def _split(argument: str) -> tuple[str | None, Path]:
    name, equals, path = argument.partition("=")
    if name and equals and path and not Path(argument).exists():
        return name, Path(path)
    return None, Path(argument)


def _once_each(paths: Iterable[Path]) -> None:
    """The same data twice would pass for twice the evidence, or leak between folds."""
    seen = set()
    for path in paths:
        if path.resolve() in seen:
            raise ValueError(f"{path} is given twice")
        seen.add(path.resolve())


def runs(args: argparse.Namespace) -> list[Recording]:
    paths = [file for path in args.files for file in _files_in(Path(path))]
    _once_each(paths)
    return [read_input(path, args) for path in paths]


def by_name(args: argparse.Namespace) -> dict[str, Recording]:
    return {name: read_input(path, args) for name, path in _named(args).items()}


def openers_by_name(args: argparse.Namespace) -> dict[str, Opener]:
    """A pipe cannot be opened twice, so it is read into memory."""
    return {
        name: partial(open_file, path, args) if path.is_file() else opener(read_input(path, args))
        for name, path in _named(args).items()
    }


def _named(args: argparse.Namespace) -> dict[str, Path]:
    given = [_split(argument) for argument in args.files]
    names = [name or path.stem for name, path in given]
    if len(set(names)) < len(names):
        names = [name or str(path) for name, path in given]
    if len(set(names)) < len(names):
        raise ValueError("two recordings have the same name: tell them apart with NAME=FILE")
    return {name: path for name, (_, path) in zip(names, given, strict=True)}


def by_label(args: argparse.Namespace) -> Classes:
    groups = _labelled(args.files).values()
    return _loaded([pair for group in groups for pair in group], args)


def by_subject(args: argparse.Namespace) -> dict[str, Classes]:
    groups = _labelled(args.files)
    _once_each(path for group in groups.values() for _, path in group)
    return {subject: _loaded(group, args) for subject, group in groups.items()}


def _loaded(labelled: Sequence[tuple[str, Path]], args: argparse.Namespace) -> Classes:
    _once_each(path for _, path in labelled)
    classes = defaultdict(list)
    for label, path in labelled:
        classes[label].append(path)
    if len(classes) != 2:
        found = ", ".join(f"'{label}' ({paths[0]})" for label, paths in list(classes.items())[:4])
        raise ValueError(
            f"expected two labels, found {len(classes)}: {found}. Use a folder for each label, "
            "names such as like_01.csv, or LABEL=FILE"
        )
    return {label: [read_input(path, args) for path in paths] for label, paths in classes.items()}


def _labelled(arguments: Sequence[str]) -> dict[str, list[tuple[str, Path]]]:
    """Labels and paths by subject. A folder that holds both labels is a subject."""
    groups: dict[str, list[tuple[str, Path]]] = defaultdict(list)
    loose = []
    for name, path in map(_split, arguments):
        if name:
            subject, _, label = name.rpartition("/")
            groups[subject or "subject"] += [(label, file) for file in _files_in(path)]
        elif not path.is_dir():
            loose.append(path)
        elif len(dict(inside := _labels_in(path))) > 1:
            taken = path.resolve().name in groups
            groups[str(path) if taken else path.resolve().name] += inside
        else:
            groups["subject"] += [(path.resolve().name, file) for _, file in inside]
    if loose:
        groups["subject"] += _from_names(loose)
    return groups


def _labels_in(folder: Path) -> list[tuple[str, Path]]:
    files = _files_in(folder)
    nested = [(file.relative_to(folder).parts[0], file) for file in files if file.parent != folder]
    return nested if len({label for label, _ in nested}) > 1 else _from_names(files)


def _from_names(files: Sequence[Path]) -> list[tuple[str, Path]]:
    """The label is the words that not every name has: "like" in picture12_like.csv."""
    words = [re.findall(r"[^\W\d_]+", file.stem.lower()) for file in files]
    common = set.intersection(*map(set, words))
    labels = [
        " ".join(word for word in own if word not in common) or " ".join(own) for own in words
    ]
    return list(zip(labels, files, strict=True))


def _files_in(folder: Path) -> list[Path]:
    if not folder.is_dir():
        return [folder]
    files = [
        path
        for path in [*folder.glob("*"), *folder.glob("*/*")]
        if path.is_file()
        and path.suffix.lower() not in _NOT_RECORDINGS
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    if not files:
        raise ValueError(f"there are no recordings in {folder}")
    # Trial 2 comes before trial 10.
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))
