"""What all commands have in common."""

import os
import subprocess
import sys

import pytest

from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_cli.main import build_parser, main
from emuplan_cli.running.solve_arguments import read_options
from tests.programs import EMUPLAN, EXAMPLES, run


def test_help_loads_nothing_heavy():
    script = "import sys, emuplan_cli.main as m; m.build_parser().format_help(); print(*sys.modules)"
    loaded = {name.split(".")[0] for name in run(sys.executable, "-c", script).stdout.split()}
    assert "emuplan_cli" in loaded
    assert not loaded & {"numpy", "numba", "pyscipopt", "grpc", "dbos", "rich", "jinja2", "xlsxwriter"}


def test_every_option_of_the_search_has_a_flag():
    flags = "--time-limit 1.5 --gap-limit 2% --seed 3 --threads 4 --extra-units 0 --goal-order empty-km,tasks"
    flags += ",changes,buffer --rotation-shape long"
    flags += " --keep-improving --fixed-until 2026-03-02"
    options = read_options(build_parser().parse_args(["solve", "problem.json", *flags.split()]))
    order = ["GOAL_EMPTY_KM", "GOAL_MAINTENANCE_TASKS", "GOAL_CHANGES", "GOAL_BUFFER"]
    assert options == SolveOptions(
        time_limit_seconds=1.5,
        gap_limit=0.02,
        seed=3,
        threads=4,
        extra_units=0,
        goal_order=order,
        rotation_shape="ROTATION_SHAPE_LONG",
        keep_improving=True,
        fixed_until="2026-03-02T00:00",
    )
    assert len(options.ListFields()) == len(SolveOptions.DESCRIPTOR.fields)


@pytest.mark.parametrize(
    "flag",
    [
        "--time-limit=-1",
        "--time-limit=nan",
        "--gap-limit=5",
        "--trains=--",
        "--out=--",
        "--seed=99999999999",
        "--goal-order=units,units",
    ],
)
def test_a_bad_value_is_bad_input_and_names_its_flag(flag, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["solve", "problem.json", flag])
    assert f"argument {flag.split('=')[0]}: " in capsys.readouterr().err


def test_a_shortened_flag_is_refused_so_that_new_flags_break_no_script(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["jobs", "list", "--server", "127.0.0.1:1", "--lim", "1"])
    assert "unrecognized arguments: --lim" in capsys.readouterr().err


def test_a_reader_that_has_gone_causes_no_traceback(tmp_path):
    (plan := tmp_path / "plan.json").write_text("{}")
    reader, writer = os.pipe()
    os.close(reader)
    command = [*EMUPLAN, "check", EXAMPLES / "table10.json", plan]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
