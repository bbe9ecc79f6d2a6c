"""How flags are read, on the command line and in the monitor's form."""

import sys
from argparse import ArgumentParser
from itertools import takewhile
from typing import Any


class FlagParser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # A script that shortened a flag would break when a later release adds a similar one.
        super().__init__(**{"allow_abbrev": False, **settings})

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words = sys.argv[1:] if args is None else list(args)
        for word in takewhile(lambda word: word != "--", words):
            flag, _, value = word.partition("=")
            # Python 3.11 would give the flag an empty list, whatever its type.
            if flag.startswith("-") and value == "--":
                self.error(f"argument {flag}: -- is not a value")
        return super().parse_known_args(words, namespace)
