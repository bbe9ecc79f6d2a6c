"""Progress that nobody has read yet."""

from emuplan.v1.solve_pb2 import STAGE_UNSPECIFIED, Progress


class Backlog:
    """Keeps the first and the latest message of each stage, so a slow reader misses no stage."""

    def __init__(self) -> None:
        self._unread: list[Progress] = []
        self._stage = STAGE_UNSPECIFIED
        self._last_began_stage = False

    def add(self, progress: Progress) -> None:
        begins_stage = progress.stage != self._stage
        if self._unread and not begins_stage and not self._last_began_stage:
            self._unread.pop()
        self._unread.append(progress)
        self._stage, self._last_began_stage = progress.stage, begins_stage

    def take(self) -> list[Progress]:
        unread, self._unread = self._unread, []
        return unread
