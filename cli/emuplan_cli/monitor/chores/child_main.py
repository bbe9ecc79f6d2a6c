"""Does the one chore that comes on standard input, and answers with its result, its faults or its crash."""

import os
import pickle
import signal
import sys
import traceback

from emuplan_cli.console.errors import CommandError

MOST_SECONDS = 300


def main() -> None:
    # The alarm ends the process inside native code too, and also if the monitor has died.
    signal.alarm(MOST_SECONDS)
    # The server's own process comes first for a core.
    os.nice(5)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    answer: tuple[object, tuple[str, ...], str]
    try:
        answer = pickle.load(sys.stdin.buffer)(), (), ""
    except CommandError as error:
        answer = None, error.messages, ""
    except Exception:
        answer = None, (), traceback.format_exc()
    pickle.dump(answer, answers)
    answers.flush()


if __name__ == "__main__":
    main()
