"""Solves a problem on a running server: python examples/client.py examples/table10.json 127.0.0.1:50051"""

import sys
from pathlib import Path

from google.protobuf.json_format import Parse

from emuplan.v1.problem_pb2 import Problem
from emuplan_client import Client

problem = Parse(Path(sys.argv[1]).read_bytes(), Problem())
with Client(sys.argv[2]) as client:
    plan = client.solve(problem, on_progress=lambda p: print(f"{p.elapsed_seconds:.1f} s", file=sys.stderr))
print(f"{plan.units} units, {plan.maintenance_tasks} maintenance tasks, {plan.empty_km:.0f} empty km")
