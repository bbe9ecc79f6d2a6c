"""How near the container is to its memory limit. At the limit, Kubernetes kills all its processes."""

from pathlib import Path

# Where a container sees its own control group, in version 2.
_GROUP = Path("/sys/fs/cgroup")


def share_of_memory_used() -> float:
    """0 without a limit. Cached files do not count, since the kernel drops them when it needs the room."""
    try:
        limit = int((_GROUP / "memory.max").read_text())
        used = dict(line.split() for line in (_GROUP / "memory.stat").read_text().splitlines())
        return (int(used["anon"]) + int(used["shmem"])) / limit
    except (OSError, ValueError, KeyError):
        return 0.0
