"""Reads a file that may be gzipped as if it were not, within the same limits."""

import gzip
import io
import zlib
from pathlib import Path

from emuplan_cli.console.errors import InputError
from emuplan_cli.files.storage import read_limited

# Real tables pack 5 to 30 times. Only a large file is held to this, since a small one does no harm.
PACKING_RATIO = 200
_HARMLESS_BYTES = 20 * 2**20
_GZIP = b"\x1f\x8b"
_DAMAGE = (gzip.BadGzipFile, EOFError, zlib.error)


def most_unpacked_bytes(packed_bytes: int) -> int:
    return max(_HARMLESS_BYTES, PACKING_RATIO * packed_bytes)


def read_unpacked(path: Path, most_bytes: int) -> bytes:
    """Unpacks no further than the limit."""
    data = read_limited(path, most_bytes)
    if not data.startswith(_GZIP):
        return data
    most = min(most_bytes, most_unpacked_bytes(len(data)))
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            data = stream.read(most + 1)
    except _DAMAGE as error:
        raise InputError(f"{path}: is a damaged gzip file ({error})") from None
    if len(data) > most:
        limit = f"{most / 2**20:g} MiB" if most == most_bytes else f"{PACKING_RATIO} times its packed size"
        raise InputError(f"{path}: unpacks past the limit of {limit}")
    return data


def read_start(path: Path, size: int) -> bytes:
    """The first bytes of a regular file. Damage is left for `read_unpacked` to report."""
    with open(path, "rb") as file:
        if not file.peek(2).startswith(_GZIP):
            return file.read(size)
        try:
            return gzip.GzipFile(fileobj=file).read(size)
        except _DAMAGE:
            return b""
