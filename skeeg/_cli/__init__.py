"""The ``skeeg`` command: arguments in, library calls, text out."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from io import TextIOWrapper
from typing import NoReturn

from skeeg._cli import _bandpower, _demo, _features
from skeeg._cli._common import report
from skeeg._version import __version__

_EXAMPLES = """examples:
  skeeg demo
  skeeg features night.edf -o night.csv
  skeeg bandpower rest.edf --channels O1,O2

Each command has its own --help. skeeg is for research; it is not a medical device."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skeeg: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    parser = _Parser(
        prog="skeeg",
        description="EEG features from the command line.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"skeeg {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in {"features": _features, "bandpower": _bandpower, "demo": _demo}.items():
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=f"{module.SUMMARY[0].upper()}{module.SUMMARY[1:]}.",
            epilog=module.EXAMPLES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    if isinstance(sys.stdout, TextIOWrapper):  # A table is UTF-8 whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    return _run(parser.parse_args(argv))


def _run(args: argparse.Namespace) -> int:
    shown: set[str] = set()

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            report("warning", message)

    try:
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
    except Exception as error:
        expected = isinstance(error, ValueError | OSError | ImportError)
        report("error", error if expected else f"{type(error).__name__}: {error}")
        return 1
    return status
