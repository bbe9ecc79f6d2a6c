"""Counts and lists, as findings word them."""

from collections.abc import Sequence

MOST_NAMED = 4


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def named(noun: str, first_names: Sequence[str], count: int) -> str:
    """Such as "train G1", "trains G1 and G2" or "trains G1, G2, G3, G4 and 7 more"."""
    names = [*first_names[:MOST_NAMED], *[f"{count - MOST_NAMED} more"] * (count > MOST_NAMED)]
    return f"{noun} {names[0]}" if count == 1 else f"{noun}s {', '.join(names[:-1])} and {names[-1]}"
