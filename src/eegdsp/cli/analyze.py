"""Run a study on recordings or captures. Nothing here is a medical device.

examples:
  eegdsp analyze spectrum open.edf closed.edf --picks Oz --plot alpha.png
  eegdsp analyze quality raw=a.bin notch=b.csv
  eegdsp analyze erp run*.csv --picks TP9,TP10 --json
  eegdsp analyze preference --help
"""

import argparse
import inspect
import itertools
import json
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from eegdsp import analysis
from eegdsp._checks import one_of
from eegdsp._extras import needs_extra
from eegdsp._names import rows_of
from eegdsp._output import check_writable
from eegdsp.analysis import (
    BAND_SETS,
    METHODS,
    TESTS,
    BandChoice,
    Comparison,
    Opener,
    Result,
    opener,
)
from eegdsp.cli._flags import (
    add_device_flags,
    add_reading_flags,
    device_from_flags,
    name_list,
    open_file,
    read_input,
)
from eegdsp.cli._live_flags import stop_requests
from eegdsp.cli._paths import save_picture
from eegdsp.io import read
from eegdsp.live import Stream
from eegdsp.recording import Recording

_PICTURES = (".png", ".svg", ".pdf")

_Options = dict[str, Any]
_Call = Callable[[argparse.Namespace, _Options], Result]

_POLL_SECONDS = 0.2
_BACKLOG_SECONDS = 24 * 3600  # A capture on standard input arrives all at once.

_Classes = dict[str, list[Recording]]

# Journals of captures, and what people keep beside their data.
_NOT_RECORDINGS = {".jsonl", ".json", ".md", ".png", ".jpg", ".jpeg", ".svg", ".pdf", ".py"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    studies = parser.add_subparsers(dest="study", metavar="NAME", required=True)
    for name, study in _STUDIES.items():
        text = inspect.getdoc(study.call) or ""
        command = studies.add_parser(
            name,
            help=text.partition("\n")[0].rstrip("."),
            description=text,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        add = command.add_argument
        add("files", nargs=study.files, metavar="FILE")
        # A flag that is not given leaves the default to the function.
        for flag, settings in study.flags.items():
            add(f"--{flag.replace('_', '-')}", default=argparse.SUPPRESS, **settings)
        add("--json", action="store_true", help="print JSON in place of the table")
        add("--plot", metavar="FILE", help=f"draw a picture: {', '.join(_PICTURES)}")
        add("--force", action="store_true", help="replace the picture if it exists")
        if name == "state":
            live = command.add_argument_group("live prediction").add_argument
            live("--port", help="a serial port, a pyserial URL, or - for standard input")
            live("--calibration", metavar="FILE", help="of a new subject, about half in each state")
        add_reading_flags(command)
        add_device_flags(command, serial=name == "state")


def run(args: argparse.Namespace) -> int:
    if args.study == "state" and args.port is not None:
        return _predict(args)
    if args.plot is not None:
        suffix = check_writable(args.plot, overwrite=args.force).suffix.lower()
        one_of("the ending of --plot", suffix, _PICTURES)
        with needs_extra("plot"):
            import matplotlib  # noqa: F401
    study = _STUDIES[args.study]
    names = (settings.get("dest", flag) for flag, settings in study.flags.items())
    result = study.call(args, {name: getattr(args, name) for name in names if name in args})
    if args.plot is not None:
        save_picture(result.plot(), args.plot, dpi=110, overwrite=args.force)
    print(json.dumps(result.to_dict()) if args.json else result)
    return 1 if isinstance(result, Comparison) and not all(result.passed) else 0


class _Study(NamedTuple):
    call: _Call
    files: int | str
    flags: dict[str, _Options]


_STUDIES: dict[str, _Study] = {}


def _study(files: int | str = "+", **flags: _Options) -> Callable[[_Call], _Call]:
    """Offer a function as a study. The keyword `no_reject` adds the flag --no-reject."""

    def add(call: _Call) -> _Call:
        _STUDIES[call.__name__[1:]] = _Study(call, files, flags)
        return call

    return add


def _bands(text: str) -> BandChoice:
    if "=" not in text:
        return text
    try:
        parts = [
            (name, edges.split("-")) for name, edges in (b.split("=") for b in text.split(","))
        ]
        return {name.strip(): (float(low), float(high)) for name, (low, high) in parts}
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=LOW-HIGH,..., got {text!r}") from None


def _number(unit: str, text: str) -> _Options:
    return {"type": float, "metavar": unit, "help": text}


def _pair(unit: str, text: str) -> _Options:
    return {"type": float, "nargs": 2, "metavar": unit, "help": text}


def _names(text: str) -> _Options:
    return {"type": name_list, "metavar": "A,B,...", "help": text}


def _off(name: str, value: bool | None, text: str) -> _Options:
    return {"action": "store_const", "dest": name, "const": value, "help": text}


def _band_choice(default: str) -> _Options:
    text = f"{', '.join(BAND_SETS)}, or NAME=LOW-HIGH,... (default: {default})"
    return {"type": _bands, "metavar": "SET", "help": text}


_SEED = {"type": int, "help": "of the permutation test (default: 0)"}
_NO_REJECT = _off("reject", None, "keep epochs however much they swing")


@_study(
    method={"choices": METHODS, "help": "(default: welch)"},
    window=_number("SECONDS", "seconds (default: 4)"),
    bands=_band_choice("classic"),
)
def _spectrum(args: argparse.Namespace, options: _Options) -> Result:
    """Band powers and the alpha peak.

    Several files are shown side by side; NAME=FILE names one.
    """
    return analysis.streamed_spectrum(_openers_by_name(args), **options)


@_study(
    mains=_number("HZ", "where to look for hum (default: the stronger of 50 and 60)"),
    passband=_pair("HZ", "where noise is measured (default: 1 45)"),
)
def _quality(args: argparse.Namespace, options: _Options) -> Result:
    """Noise, hum and artefacts of each channel.

    Several files are shown side by side; NAME=FILE names one.
    """
    return analysis.quality(_by_name(args), **options)


@_study(
    labels=_names("standard and target (default: the two most frequent)"),
    epoch=_pair("SECONDS", "start and end, from the event (default: -0.1 0.8)"),
    search=_pair("SECONDS", "where to look for the peak (default: 0.25 0.5)"),
    passband=_pair("HZ", "of the zero-phase filter (default: 1 30)"),
    raw=_off("passband", None, "no filter"),
    reject=_number("UV", "drop epochs that swing more (default: 100)"),
    no_reject=_NO_REJECT,
    no_baseline=_off("baseline", False, "keep the mean before the event"),
    seed=_SEED,
)
def _erp(args: argparse.Namespace, options: _Options) -> Result:
    """Averages around events, and the peak of their difference.

    The files, or those in a folder, are runs of one experiment, with markers or annotations.
    """
    return analysis.erp(_runs(args), **options)


@_study(
    reference_picks=_names("their partners (default: by name, else in order)"),
    reference_device={"metavar": "NAME", "help": "--device for the second file"},
    reference_fs=_number("HZ", "--fs for the second file"),
    sine=_number("HZ", "compare with an ideal sine"),
    lag=_number("SECONDS", "how much later the reference is (default: find it)"),
    window=_number("SECONDS", "seconds (default: 10, or 1 for a sine)"),
    passband=_pair("HZ", "of the main figures (default: 0.2 25)"),
    bands=_band_choice("nctu16"),
)
def _compare(args: argparse.Namespace, options: _Options) -> Result:
    """Agreement of two devices or electrodes; the sine test.

      compare board.bin reference.edf                   two devices
      compare both.csv --picks dry --reference-picks wet
      compare sine.bin --sine 10                        exit status 1 if it fails

    --device, --fs and the reading flags apply to the first file.
    """
    if len(args.files) > 2:
        raise ValueError(f"compare takes one file or two, got {len(args.files)}")
    device, fs = options.pop("reference_device", None), options.pop("reference_fs", None)
    partners = options.get("reference_picks")
    if args.files[1:]:
        recording = read_input(args.files[0], args)
        reference = read(args.files[1], device=device, fs=fs, picks=partners)
        options["picks"] = args.picks and recording.channel_names
        options["reference_picks"] = partners and reference.channel_names
    else:
        both = args.picks and (*args.picks, *(partners or ()))
        recording = read_input(args.files[0], argparse.Namespace(**vars(args) | {"picks": both}))
        reference, options["picks"] = None, args.picks if partners else None
    return analysis.compare(recording, reference, **options)


@_study(
    method={"choices": METHODS, "help": "(default: burg)"},
    window=_number("SECONDS", "cut each file into epochs of this length"),
    bands=_band_choice("veerg"),
    reject=_number("UV", "drop epochs that swing more in 0.5-5 Hz (default: 100)"),
    no_reject=_NO_REJECT,
    seed=_SEED,
)
def _preference(args: argparse.Namespace, options: _Options) -> Result:
    """Where the spectra of liked and disliked epochs differ.

    Each file is an epoch, with one of two labels:
      preference study             study/like/1.csv, ... or study/picture1_like.csv, ...
      preference open=a.edf closed=b.edf --window 2
    """
    return analysis.preference(_by_label(args), **options)


@_study(files="*")
def _state(args: argparse.Namespace, options: _Options) -> Result:
    """How well attention is told from meditation.

    Each file is a trial with one of two labels, and each folder is a subject:
      state s1 s2                  s1/attention/1.csv, ... or s1/attention_1.csv, ...
      state s1/open=a.edf s1/closed=b.edf s2/open=c.edf s2/closed=d.edf

    With --port it labels a board's signal, a line a second, until Ctrl-C. The files train the
    classifier; with none, the label is meditation while alpha exceeds beta.
      state s1 --device mindwave --port /dev/ttyUSB0
    """
    if args.calibration is not None:
        raise ValueError("--calibration needs --port")
    if not args.files:
        raise ValueError("give files to score, or --port and --device to predict")
    return analysis.state(_by_subject(args), **options)


@_study(
    files=1,
    test={"choices": TESTS, "help": "(default: square)"},
    frequency=_number("HZ", "of the test signal"),
    amplitude=_number("PP", "peak to peak: in µV, or in nA for impedance"),
    series_resistance=_number("OHMS", "on the board, to be taken off the impedance"),
)
def _calibrate(args: argparse.Namespace, options: _Options) -> Result:
    """Gain and offset, electrode impedance or CMRR, from a test signal.

    With no flags it expects the ModularEEG's square wave: 14 Hz, 250 µV peak to peak.
    """
    return analysis.calibrate(read_input(args.files[0], args), **options)


@_study(files=1)
def _pulse(args: argparse.Namespace, options: _Options) -> Result:
    """Heart rate from an ECG.

    The channel with the clearest beats is used.
    """
    return analysis.pulse(read_input(args.files[0], args), **options)


def _predict(args: argparse.Namespace) -> int:
    """Label a board's signal, second by second."""
    if (device := device_from_flags(args)) is None:
        raise ValueError("--port needs --device")
    if args.plot is not None:
        raise ValueError("give either --port or --plot, not both")
    states = analysis.state(_by_subject(args)) if args.files else None
    rows = rows_of(device.channel_names, states.channel_names if states else args.picks)
    calibration = None if args.calibration is None else read_input(args.calibration, args)
    predictor = analysis.StatePredictor(states, fs=device.fs, step=1, calibration=calibration)
    if states:
        print(states, file=sys.stderr)

    seconds = itertools.count(1)
    stream = Stream(args.port, device=device, chain=None, backlog=_BACKLOG_SECONDS)
    with stream, stop_requests() as stopped:
        while not stopped():
            try:
                block = stream.read(timeout=_POLL_SECONDS)
            except EOFError:
                break
            except BufferError:
                raise OSError("the labels fell more than a day behind the signal") from None
            for label in [] if block is None else predictor.feed(block.data[rows]):
                time = round(next(seconds) * round(device.fs) / device.fs, 3)
                line = f"{time:5.0f} s  {label or '-'}"
                print(json.dumps({"time": time, "label": label}) if args.json else line, flush=True)
    return 0


def _split(argument: str) -> tuple[str | None, Path]:
    name, equals, path = argument.partition("=")
    if name and equals and path and not Path(argument).exists():
        return name, Path(path)
    return None, Path(argument)


def _refuse_repeats(paths: Iterable[Path]) -> None:
    """The same data twice would pass for twice the evidence, or leak between folds."""
    seen = set()
    for path in paths:
        if path.resolve() in seen:
            raise ValueError(f"{path} is given twice")
        seen.add(path.resolve())


def _runs(args: argparse.Namespace) -> list[Recording]:
    paths = [file for path in args.files for file in _files_in(Path(path))]
    _refuse_repeats(paths)
    return [read_input(path, args) for path in paths]


def _by_name(args: argparse.Namespace) -> dict[str, Recording]:
    return {name: read_input(path, args) for name, path in _named(args).items()}


def _openers_by_name(args: argparse.Namespace) -> dict[str, Opener]:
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


def _by_label(args: argparse.Namespace) -> _Classes:
    groups = _labelled(args.files).values()
    return _loaded([pair for group in groups for pair in group], args)


def _by_subject(args: argparse.Namespace) -> dict[str, _Classes]:
    groups = _labelled(args.files)
    _refuse_repeats(path for group in groups.values() for _, path in group)
    return {subject: _loaded(group, args) for subject, group in groups.items()}


def _loaded(labelled: Sequence[tuple[str, Path]], args: argparse.Namespace) -> _Classes:
    _refuse_repeats(path for _, path in labelled)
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
