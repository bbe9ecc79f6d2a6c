"""Who may search now. A server has a number of turns, and those who wait for one get them in rotation."""

import asyncio


class Turns:
    def __init__(self, count: int) -> None:
        self.free = count
        # By party, in the order in which they will be served.
        self.waiting: dict[str | None, list[Turn]] = {}


class Turn:
    """One claim to a turn. The party is the tenant of a `Solve` call, or None for all jobs together."""

    def __init__(self, turns: Turns, party: str | None) -> None:
        self._turns, self.party = turns, party
        self._granted = asyncio.Event()

    @property
    def held(self) -> bool:
        return self._granted.is_set()

    def take_if_free(self) -> bool:
        if not self.held and self._turns.free:
            self._turns.free -= 1
            self._granted.set()
        return self.held

    async def take(self) -> None:
        if not self.take_if_free():
            self._turns.waiting.setdefault(self.party, []).append(self)
            await self._granted.wait()

    def give_up(self) -> None:
        """Passes the turn on, or stops waiting for it. It may be taken again."""
        waiting = self._turns.waiting
        if self.held:
            self._granted.clear()
            self._pass_on()
        elif self in (line := waiting.get(self.party, [])):
            line.remove(self)
            if not line:
                del waiting[self.party]

    def _pass_on(self) -> None:
        waiting = self._turns.waiting
        if not waiting:
            self._turns.free += 1
            return
        party = next(iter(waiting))
        first, *others = waiting.pop(party)
        if others:
            waiting[party] = others
        first._granted.set()
