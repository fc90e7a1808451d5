"""Run a study on recordings or captures. Nothing here is a medical device.

examples:
  eegdsp analyze spectrum open.edf closed.edf --picks Oz --plot alpha.png
  eegdsp analyze quality raw=a.bin notch=b.csv
  eegdsp analyze erp run*.csv --picks TP9,TP10 --json
  eegdsp analyze preference --help
"""

import argparse
import inspect
import json

from eegdsp._checks import one_of
from eegdsp._extras import needs_extra
from eegdsp._output import check_writable
from eegdsp.analysis import Comparison
from eegdsp.cli._flags import add_device_flags, add_reading_flags
from eegdsp.cli._paths import save_picture
from eegdsp.cli.analyze._predict import add_live_flags, predict
from eegdsp.cli.analyze._studies import STUDIES

_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    studies = parser.add_subparsers(dest="study", metavar="NAME", required=True)
    for name, study in STUDIES.items():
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
            add_live_flags(command)
        add_reading_flags(command)
        add_device_flags(command, serial=name == "state")


def run(args: argparse.Namespace) -> int:
    if args.study == "state" and args.port is not None:
        return predict(args)
    if args.plot is not None:
        suffix = check_writable(args.plot, overwrite=args.force).suffix.lower()
        one_of("the ending of --plot", suffix, _PICTURES)
        with needs_extra("plot"):
            import matplotlib  # noqa: F401
    study = STUDIES[args.study]
    names = (settings.get("dest", flag) for flag, settings in study.flags.items())
    result = study.call(args, {name: getattr(args, name) for name in names if name in args})
    if args.plot is not None:
        save_picture(result.plot(), args.plot, dpi=110, overwrite=args.force)
    print(json.dumps(result.to_dict()) if args.json else result)
    return 1 if isinstance(result, Comparison) and not all(result.passed) else 0
