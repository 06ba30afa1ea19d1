"""Run the command line as ``python -m skeeg``."""

import sys

from skeeg._cli import main

if __name__ == "__main__":
    sys.exit(main())
