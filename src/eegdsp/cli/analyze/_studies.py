"""The files and flags of each study. A function's docstring is its help."""

import argparse
from collections.abc import Callable
from typing import Any, NamedTuple

from eegdsp import analysis
from eegdsp.analysis import BAND_SETS, METHODS, TESTS, BandChoice, Result
from eegdsp.cli._flags import name_list, read_input
from eegdsp.cli.analyze import _files
from eegdsp.io import read

Options = dict[str, Any]
Call = Callable[[argparse.Namespace, Options], Result]


class Study(NamedTuple):
    call: Call
    files: int | str
    flags: dict[str, Options]


STUDIES: dict[str, Study] = {}


def _study(files: int | str = "+", **flags: Options) -> Callable[[Call], Call]:
    """Offer a function as a study. The keyword `no_reject` adds the flag --no-reject."""

    def add(call: Call) -> Call:
        STUDIES[call.__name__[1:]] = Study(call, files, flags)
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


def _number(unit: str, text: str) -> Options:
    return {"type": float, "metavar": unit, "help": text}


def _pair(unit: str, text: str) -> Options:
    return {"type": float, "nargs": 2, "metavar": unit, "help": text}


def _names(text: str) -> Options:
    return {"type": name_list, "metavar": "A,B,...", "help": text}


def _off(name: str, value: bool | None, text: str) -> Options:
    return {"action": "store_const", "dest": name, "const": value, "help": text}


def _band_choice(default: str) -> Options:
    text = f"{', '.join(BAND_SETS)}, or NAME=LOW-HIGH,... (default: {default})"
    return {"type": _bands, "metavar": "SET", "help": text}


_SEED = {"type": int, "help": "of the permutation test (default: 0)"}
_NO_REJECT = _off("reject", None, "keep epochs however much they swing")


@_study(
    method={"choices": METHODS, "help": "(default: welch)"},
    window=_number("SECONDS", "seconds (default: 4)"),
    bands=_band_choice("classic"),
)
def _spectrum(args: argparse.Namespace, options: Options) -> Result:
    """Band powers and the alpha peak.

    Several files are shown side by side; NAME=FILE names one.
    """
    return analysis.streamed_spectrum(_files.openers_by_name(args), **options)


@_study(
    mains=_number("HZ", "where to look for hum (default: the stronger of 50 and 60)"),
    passband=_pair("HZ", "where noise is measured (default: 1 45)"),
)
def _quality(args: argparse.Namespace, options: Options) -> Result:
    """Noise, hum and artefacts of each channel.

    Several files are shown side by side; NAME=FILE names one.
    """
    return analysis.quality(_files.by_name(args), **options)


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
def _erp(args: argparse.Namespace, options: Options) -> Result:
    """Averages around events, and the peak of their difference.

    The files, or those in a folder, are runs of one experiment, with markers or annotations.
    """
    return analysis.erp(_files.runs(args), **options)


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
def _compare(args: argparse.Namespace, options: Options) -> Result:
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
def _preference(args: argparse.Namespace, options: Options) -> Result:
    """Where the spectra of liked and disliked epochs differ.

    Each file is an epoch, with one of two labels:
      preference study             study/like/1.csv, ... or study/picture1_like.csv, ...
      preference open=a.edf closed=b.edf --window 2
    """
    return analysis.preference(_files.by_label(args), **options)


@_study(files="*")
def _state(args: argparse.Namespace, options: Options) -> Result:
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
    return analysis.state(_files.by_subject(args), **options)


@_study(
    files=1,
    test={"choices": TESTS, "help": "(default: square)"},
    frequency=_number("HZ", "of the test signal"),
    amplitude=_number("PP", "peak to peak: in µV, or in nA for impedance"),
    series_resistance=_number("OHMS", "on the board, to be taken off the impedance"),
)
def _calibrate(args: argparse.Namespace, options: Options) -> Result:
    """Gain and offset, electrode impedance or CMRR, from a test signal.

    With no flags it expects the ModularEEG's square wave: 14 Hz, 250 µV peak to peak.
    """
    return analysis.calibrate(read_input(args.files[0], args), **options)


@_study(files=1)
def _pulse(args: argparse.Namespace, options: Options) -> Result:
    """Heart rate from an ECG.

    The channel with the clearest beats is used.
    """
    return analysis.pulse(read_input(args.files[0], args), **options)
