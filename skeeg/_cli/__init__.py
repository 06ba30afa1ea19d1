"""The ``skeeg`` command: arguments in, library calls, text out."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from io import TextIOWrapper
from typing import NoReturn

from skeeg._cli._common import report
from skeeg._version import __version__

# Each has a module of its name, with EXAMPLES, add_arguments and run. Importing one takes seconds.
_COMMANDS = {
    "info": "show what skeeg makes of a recording or a folder",
    "features": "write a table of features, a row an epoch",
    "bandpower": "print a recording's absolute and relative power by band, and the dominant band",
    "evaluate": "score a seizure detector on a labelled folder, holding out each subject",
    "train": "train a seizure detector on a labelled folder, and save it",
    "detect": "find seizures with a saved detector, and write them as SzCORE events files",
    "demo": "cross-validate two pipelines and a seizure detector, with no files needed",
}
_OUT_OF_MEMORY = (
    "There is not enough memory. Take fewer channels (--channels), fewer files or fewer --jobs at "
    "once. For band power in a long recording, use skeeg features, which reads it in pieces."
)
_EXAMPLES = """examples:
  skeeg demo
  skeeg info night.edf
  skeeg features night.edf -o night.csv
  skeeg bandpower rest.edf --channels O1,O2
  skeeg evaluate chbmit/ --report scores.html

Each command has its own --help. skeeg is for research; it is not a medical device."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skeeg: error: {message} (see {self.prog} --help)\n")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="skeeg",
        description="EEG features and seizure detection from the command line.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"skeeg {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    chosen = next((word for word in argv if not word.startswith("-")), None)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name == chosen:
            module = importlib.import_module(f"skeeg._cli._{name}")
            command.epilog = module.EXAMPLES
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(argv)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, TextIOWrapper):  # A table is UTF-8 whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    shown: set[str] = set()

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            report("warning", message)

    try:
        args = _parse(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        report("error", "Interrupted.")
        return 130
    except MemoryError:
        report("error", _OUT_OF_MEMORY)
        return 1
    except Exception as error:
        expected = isinstance(error, ValueError | OSError | ImportError)
        report("error", error if expected else f"{type(error).__name__}: {error}")
        return 1
    return status
