"""Spares Python's garbage collector the work that cannot pay."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_PER_COLLECTION = 200_000  # more saves time, and holds on to more garbage


@contextmanager
def rare_collections() -> Iterator[None]:
    """Importing and compiling make millions of lasting objects, which Python would walk again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], _OBJECTS_PER_COLLECTION), *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
