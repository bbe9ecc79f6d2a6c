"""The list of jobs. Its filters are in the address, so a reload or a link keeps them."""

from urllib.parse import urlencode

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from emuplan.v1.jobs_pb2 import Job
from emuplan_cli.monitor.access import client_for
from emuplan_cli.monitor.live.standing import STATES
from emuplan_cli.monitor.rendering import page

_FILTERS = {"": [], "active": [state for state, name in STATES.items() if name in ("queued", "running")]}
_FILTERS |= {name: [state] for state, name in STATES.items()}
# An open list asks for all its rows again every few seconds.
_ROWS = {"50": 50, "200": 200, "1000": 1000}


async def show(request: Request) -> Response:
    state, name = request.query_params.get("state", ""), request.query_params.get("name", "").strip()
    rows = _ROWS.get(request.query_params.get("rows", "50"))
    if state not in _FILTERS or rows is None:
        raise HTTPException(400, "The address names a filter that the list does not have.")
    jobs: list[Job] = []
    async with await client_for(request) as client:
        async for job in client.list_jobs(page_size=rows + 1, states=_FILTERS[state], name_contains=name):
            jobs.append(job)
            if len(jobs) > rows:
                break
    longer = next((count for count in _ROWS.values() if count > rows), None)
    return page(
        request,
        "job_list",
        jobs=jobs[:rows],
        filters=list(_FILTERS),
        state=state,
        name=name,
        is_cut=len(jobs) > rows,
        longer=longer and "/?" + urlencode({"state": state, "name": name, "rows": longer}),
    )
