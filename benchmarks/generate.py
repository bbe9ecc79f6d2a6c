"""Writes a made-up network of any size as a problem file."""

import argparse
from pathlib import Path

from benchmarks.problems.network import generate_network
from emuplan_cli.files.json_files import write_message


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.generate", description=__doc__)
    parser.add_argument("trains", type=int, help="the number of trains")
    parser.add_argument("--out", type=Path, required=True, metavar="PROBLEM.json")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fleets", type=int, default=1, help="types of unit that share the depots")
    parser.add_argument("--home-depot", action="store_true", help="instead of collaborative maintenance")
    args = parser.parse_args()
    if args.trains < 1 or args.fleets < 1:
        parser.error("there must be at least one train and one fleet")
    write_message(
        args.out, generate_network(args.trains, args.seed, fleets=args.fleets, home_depot=args.home_depot)
    )


if __name__ == "__main__":
    main()
