"""Two processes compile a few tiny kernels, for a script with no `__main__` guard."""

import json
import os
import subprocess
import sys

import psutil
import pytest

from benchmarks.load.servers import wait_until
from tests.programs import run

KERNELS = """
import os, sys, time
from pathlib import Path
from emuplan_solver.support.compiled import kernel

if sys.argv[0].endswith("compiling.py"):
    Path("child").write_text(str(os.getpid()))
    exec(os.environ["IN_THE_CHILD"])

@kernel
def double(x):
    return 2 * x

@kernel
def square(x):
    return x * x
"""
SCRIPT = """
import json, os, sys, threading
from emuplan_solver.support import compiled, compiling

compiling.available_cores, given_up = lambda: 2, threading.Event()
exec(os.environ["IN_THE_PARENT"])
from tiny import double, square

with compiled.without_compiling(loading=True) as missing:
    assert (double(3), square(3)) == (6, 9)
by_child = []
compiling.compile_all(missing, lambda kernel: by_child.append(kernel.__name__), given_up)
assert (double(3), square(3)) == (6, 9) and double.signatures and square.signatures
print(json.dumps([by_child, [each.__name__ for each in (double, square) if each.stats.cache_hits]]))
"""
STUCK = "time.sleep(600)"
NO_FOLDER = "from numba.core.caching import CacheImpl; CacheImpl._locator_classes = []"
FULL_DISK = """
from numba.core.caching import IndexDataCacheFile
IndexDataCacheFile.save = lambda *_: os.write(-1, b"")
"""
GIVE_UP = """
def give_up():
    sys.stdin.read()
    given_up.set()
compiling._PATIENCE = 600
threading.Thread(target=give_up).start()
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/tiny.py").write_text(KERNELS)
    (tmp_path / "code/script.py").write_text(SCRIPT)

    def start(launch, parent="", child="", **settings):
        variables = {"NUMBA_CACHE_DIR": str(tmp_path), "IN_THE_PARENT": parent, "IN_THE_CHILD": child}
        return launch(sys.executable, "code/script.py", cwd=tmp_path, env=os.environ | variables, **settings)

    return start


def test_what_the_child_compiles_is_counted_and_then_loaded(script):
    assert json.loads(script(run).stdout) == [["square"], ["square"]]


@pytest.mark.parametrize(
    ("parent", "child", "has_child"),
    [
        pytest.param("", "raise MemoryError", True, id="the child fails"),
        pytest.param(FULL_DISK, FULL_DISK, True, id="the disk is full"),
        pytest.param(NO_FOLDER, "", False, id="no folder is writable"),
    ],
)
def test_without_the_child_all_is_compiled_here_quietly(script, tmp_path, parent, child, has_child):
    done = script(run, parent, child)
    assert (json.loads(done.stdout), done.stderr) == ([[], []], "")
    assert (tmp_path / "child").exists() == has_child


@pytest.mark.parametrize("killed", [False, True])
def test_the_child_ends_when_the_parent_gives_up_or_dies(script, tmp_path, killed):
    def has_ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    with script(
        lambda *words, **how: subprocess.Popen(words, **how), GIVE_UP, STUCK, stdin=subprocess.PIPE
    ) as parent:
        note = tmp_path / "child"
        wait_until(lambda: note.exists() and note.read_text(), "the child")
        child = psutil.Process(int(note.read_text()))
        if killed:
            parent.kill()
        parent.stdin.close()
        wait_until(has_ended, "the child's end")
    assert killed or parent.returncode == 0
