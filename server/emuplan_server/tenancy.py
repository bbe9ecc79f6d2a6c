"""Who is calling, and their share of what all tenants have in common."""

from contextvars import ContextVar
from typing import NamedTuple


class Tenant(NamedTuple):
    name: str
    one_of: int
    """Tenants that the server has, this one included."""

    def share_of(self, places: int) -> int:
        """Equal shares leave room for every tenant, however much the others ask for."""
        return max(places // self.one_of, 1)


NOBODY_ELSE = Tenant("", 1)
"""Without tokens, all callers are this one tenant."""

caller: ContextVar[Tenant] = ContextVar("caller")
