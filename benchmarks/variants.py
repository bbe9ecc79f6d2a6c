"""Cuts problems with other regions and rules out of real timetables."""

import argparse
from pathlib import Path

from benchmarks.problems.regions import cut_variants
from emuplan_cli.files.json_files import write_message


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.variants", description=__doc__)
    parser.add_argument(
        "timetables", type=Path, help="the folder of timetables, such as ../shared/timetables"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FOLDER")
    args = parser.parse_args()
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        for name, problem in cut_variants(args.timetables):
            write_message(args.out / f"{name}.json", problem)
            print(f"{name}: {len(problem.timetable.trains)} trains")
    except OSError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
