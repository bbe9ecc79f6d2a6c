"""The seeds of the property tests.

EMUPLAN_SEEDS=5000 runs each of them on seeds 0 to 4999, and EMUPLAN_SEEDS=5000:6000 on 5000 to 5999.
"""

import os


def seeds(usual):
    return range(*map(int, os.environ.get("EMUPLAN_SEEDS", str(usual)).split(":")))
