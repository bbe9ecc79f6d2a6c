"""What the server and a solver's child process say to each other: a tag, a length and a message."""

import struct
from enum import IntEnum, auto

HEADER = struct.Struct("!BI")


class Tag(IntEnum):
    # To the child.
    START_PLAN = auto()  # a Plan, for the next SOLVE
    SOLVE = auto()  # a SolveRequest
    CANCEL = auto()
    # From the child.
    COMPILING = auto()  # a Compilation: getting ready will take a while
    READY = auto()
    PROGRESS = auto()  # a Progress
    BEST_PLAN = auto()  # a Plan
    SPENT = auto()  # this child should not be lent again
    PLAN = auto()  # a Plan, which ends the solve
    INVALID = auto()  # a ValidateProblemResponse, which ends it too
    FAILED = auto()  # text, after which the child exits


def frame(tag: Tag, payload: bytes = b"") -> bytes:
    return HEADER.pack(tag, len(payload)) + payload
