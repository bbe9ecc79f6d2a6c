"""Progress is thinned for a slow reader, but no stage is lost."""

from emuplan.v1.solve_pb2 import STAGE_DIVING, STAGE_FLOW, STAGE_NETWORK, Progress
from emuplan_server.solving.backlog import Backlog


def test_the_first_and_the_latest_message_of_each_stage_are_kept():
    backlog = Backlog()

    def read_after(*stages):
        for k, stage in enumerate(stages):
            backlog.add(Progress(stage=stage, iteration=k))
        return [progress.iteration for progress in backlog.take()]

    assert read_after(STAGE_NETWORK, *[STAGE_FLOW] * 4, STAGE_DIVING, STAGE_FLOW) == [0, 1, 4, 5, 6]
    assert read_after() == []
    assert read_after(*[STAGE_FLOW] * 3, STAGE_DIVING) == [2, 3]
