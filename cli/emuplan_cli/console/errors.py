"""The ways in which a command ends, and their exit statuses."""

SUCCESS = 0
FAILURE = 1
BAD_INPUT = 2
PARTIAL_PLAN = 3


class CommandError(Exception):
    """A failure that is told to the user as plain lines, one for each message."""

    status = FAILURE

    def __init__(self, *messages: str) -> None:
        super().__init__("\n".join(messages))
        self.messages = messages


class InputError(CommandError):
    """A fault in what the user gave. Each message names a place and a cause."""

    status = BAD_INPUT
