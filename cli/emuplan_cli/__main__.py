"""Runs `python -m emuplan_cli`."""

import sys

from emuplan_cli.main import main

if __name__ == "__main__":
    sys.exit(main())
