"""Reads files within a limit, and writes them whole or not at all."""

import os
import secrets
import shutil
import sys
import tempfile
from pathlib import Path

from emuplan_cli.console.errors import CommandError, InputError


def is_workbook_name(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def is_standard_output(path: Path | None) -> bool:
    """Whether the path is `-` or another name for standard output."""
    return str(path) in ("-", "/dev/stdout", "/dev/fd/1")


def read_limited(path: Path, most_bytes: int) -> bytes:
    """Reads a file or a pipe, and refuses one that is larger than the limit."""
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size <= most_bytes:
                data = file.read(most_bytes + 1)
                if len(data) <= most_bytes:
                    return data
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    raise InputError(f"{path}: is larger than the limit of {most_bytes / 2**20:g} MiB")


def require_writable(*outputs: Path | None, inputs: tuple[Path | None, ...] = ()) -> None:
    """Refuses outputs that cannot be written, or would replace an input or each other.

    Call it before long work, so that a result is never lost to a typing error.
    """
    taken = {os.path.realpath(path): "an input" for path in inputs if path is not None}
    for path in outputs:
        if path is None or _is_stream(path):
            continue
        target = os.path.realpath(path)
        if target in taken:
            raise InputError(f"{path}: would overwrite {taken[target]}; choose another name")
        taken[target] = "another output"
        if cause := _why_unwritable(Path(target)):
            raise InputError(f"{path}: cannot be written: {cause}")


def make_folder(folder: Path) -> None:
    """Makes a folder for outputs, or refuses it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from error
    require_writable(folder / "plan.json")


def write_atomically(path: Path, data: bytes) -> None:
    """Writes the file so that a failure leaves what was there before. `-` is standard output."""
    path = Path(path)
    try:
        if is_standard_output(path):
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        elif _is_stream(path):
            with open(path, "ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        # A path that cannot exist is the user's to mend; a full disk is not bad input.
        is_bad_path = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
        kind = InputError if is_bad_path else CommandError
        raise kind(f"{path}: cannot be written: {error.strerror}") from error


def _is_stream(path: Path) -> bool:
    """Whether the path is a device or a pipe, which must be written to and never replaced."""
    if is_standard_output(path) or path.parent == Path("/dev/fd"):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _why_unwritable(target: Path) -> str | None:
    try:
        if target.is_dir():
            return "it is a folder"
        if not target.parent.is_dir():
            return "its folder does not exist"
        if target.exists() and not os.access(target, os.W_OK):
            return "it is read-only"
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        return error.strerror
    return None


def _replace(target: Path, data: bytes) -> None:
    draft = target.parent / f".emuplan-{secrets.token_hex(6)}.tmp"
    try:
        with open(draft, "xb") as file:
            if target.is_file():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
