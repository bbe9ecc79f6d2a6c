"""Files are written whole or not at all, and a bad path is refused before any work."""

import os
import resource
import stat
from pathlib import Path

import pytest

from emuplan_cli.console.errors import CommandError, InputError
from emuplan_cli.files.storage import read_limited, require_writable, write_atomically


def test_a_write_that_fails_half_way_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**24, usual[1]))
    try:
        with pytest.raises(CommandError, match="plan.json: cannot be written: File too large"):
            write_atomically(path, bytes(2**24 + 1))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_is_followed_and_its_target_keeps_its_permissions(tmp_path):
    target, link = tmp_path / "plan.json", tmp_path / "latest.json"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert target.read_bytes() == b"new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    require_writable(pipe)
    write_atomically(pipe, b"plan")
    assert os.read(reader, 10) == b"plan"
    assert pipe.is_fifo()
    os.close(reader)


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        (["missing/plan.json"], "its folder does not exist"),
        (["."], "it is a folder"),
        (["link.json"], "would overwrite an input"),
        (["plan.json", "./plan.json"], "would overwrite another output"),
        (["x" * 300], "File name too long"),
    ],
)
def test_a_bad_output_is_refused(tmp_path, outputs, cause):
    (problem := tmp_path / "problem.json").touch()
    (tmp_path / "link.json").symlink_to(problem)
    with pytest.raises(InputError, match=cause):
        require_writable(*(tmp_path / name for name in outputs), inputs=(problem,))


def test_asking_whether_a_path_is_writable_leaves_nothing_behind(tmp_path):
    require_writable(tmp_path / "plan.json", None)
    assert not list(tmp_path.iterdir())


def test_an_endless_stream_is_cut_off_at_the_limit():
    with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
        read_limited(Path("/dev/zero"), 2**20)
