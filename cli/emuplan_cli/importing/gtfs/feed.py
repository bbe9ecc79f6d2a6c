"""Opens a GTFS feed, zipped or as a folder, and streams its tables."""

import csv
import io
import zipfile
import zlib
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing import limits
from emuplan_cli.importing.decoding import find_encoding
from emuplan_cli.importing.draft import Place
from emuplan_cli.importing.foreign import refuse_foreign_archive, refuse_foreign_collection
from emuplan_cli.importing.text import listed

_REQUIRED = ("routes.txt", "trips.txt", "stops.txt", "stop_times.txt")
_ENCODING_SAMPLE_BYTES = 8 * limits.MEBIBYTE
# zipfile raises RuntimeError for a password, and NotImplementedError for an unknown compression.
_READ_ERRORS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)

Openers = Mapping[str, Callable[[], IO[bytes]]]


class Feed:
    """The files of an open feed, by their names in lower case."""

    def __init__(self, path: Path, files: Openers, encoding: str | None, note: Callable[[str], None]) -> None:
        self.path = path
        self.names = list(files)
        self._files = files
        self._encoding = encoding
        self._note = note

    def place(self, name: str, row: int = 0) -> Place:
        return Place(f"{self.path}, {name}", row)

    def fault(self, name: str, row: int, column: str, cause: str) -> str:
        return f"{self.place(name, row).at()}, column {column}: {cause}"

    def read_bytes(self, name: str) -> bytes:
        with self._open(name) as stream:
            return stream.read()

    def rows(self, name: str) -> Iterator[list[str]]:
        """The header in lower case, then each row that is not empty, with its cells trimmed."""
        for index, (_, cells) in enumerate(self._numbered_rows(name)):
            yield [cell.strip() if index else cell.strip().lower() for cell in cells]

    def records(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: Container[str] | None = None,
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row's number, and its values of these columns. A file that is absent has no rows.

        With `only`, just the rows whose first required column has one of those values.
        """
        if name not in self._files:
            return
        rows = self._numbered_rows(name)
        row, cells = next(rows, (0, []))
        header = [cell.strip().lower() for cell in cells]
        if header and (missing := [column for column in required if column not in header]):
            raise InputError(f"{self.place(name, row).at()}: has no column {listed(missing)}")
        width, usual = len(header), 0
        positions = [header.index(column) if column in header else width for column in (*required, *optional)]
        for row, cells in rows:
            if only is not None and "".join(cells[positions[0] : positions[0] + 1]).strip() not in only:
                continue
            # Some exports end every row with a comma.
            usual = usual or len(cells)
            if len(cells) > width and (len(cells) > usual or "".join(cells[width:]).strip()):
                raise InputError(
                    f"{self.place(name, row).at()}: has {len(cells)} values for {width} columns; "
                    "put a value that holds a comma in quotes"
                )
            cells += [""] * (width + 1 - len(cells))
            yield row, [cells[position].strip() for position in positions]

    def _numbered_rows(self, name: str) -> Iterator[tuple[int, list[str]]]:
        source = self.place(name).at()
        with self._open(name) as stream:
            sample = stream.read(_ENCODING_SAMPLE_BYTES)
        if len(sample) == _ENCODING_SAMPLE_BYTES:
            sample = sample[: sample.rfind(b"\n") + 1]
        encoding = find_encoding(sample, source, self._encoding, self._note)
        with self._open(name) as stream:
            lines = _lines(io.TextIOWrapper(stream, encoding, newline=""), source)
            first = next(lines, "")
            separator = max(",;\t", key=first.count)
            reader = csv.reader(chain([first], lines), delimiter=separator, skipinitialspace=True)
            row = 0
            try:
                for row, cells in enumerate(reader, 1):
                    if row > limits.FEED_TABLE_ROWS:
                        limits.check_count(source, row, limits.FEED_TABLE_ROWS, "rows")
                    if any(cells) and not "".join(cells).isspace():
                        yield row, cells
            except csv.Error as error:
                raise InputError(f"{source}, row {row + 1}: is not valid CSV ({error})") from None

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        try:
            with self._files[name]() as stream:
                yield stream
        except _READ_ERRORS as error:
            raise InputError(f"{self.place(name).at()}: cannot be read ({error})") from None


def _lines(text: IO[str], source: str) -> Iterator[str]:
    try:
        for line in iter(partial(text.readline, limits.LINE_CHARACTERS + 1), ""):
            if len(line) > limits.LINE_CHARACTERS:
                limits.check_count(source, len(line), limits.LINE_CHARACTERS, "characters on one line")
            yield line
    except UnicodeError:
        raise InputError(f"{source}: mixes encodings; save it as UTF-8, or use --encoding") from None


def is_feed(path: Path) -> bool:
    """Whether the path is meant as a feed: a folder, or a zip file that is not named as a workbook."""
    return path.is_dir() or path.suffix.lower() in (".zip", ".gtfs")


@contextmanager
def open_feed(
    path: Path, encoding: str | None = None, note: Callable[[str], None] = lambda _: None
) -> Iterator[Feed]:
    """Raises InputError for a feed that is damaged, incomplete or too large."""
    with ExitStack() as stack:
        try:
            files = _folder_files(path) if path.is_dir() else _zip_files(path, stack)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None
        except (*_READ_ERRORS, UnicodeDecodeError):
            raise InputError(f"{path}: is not a zip file, or is damaged") from None
        missing = [name for name in _REQUIRED if name not in files]
        if "calendar.txt" not in files and "calendar_dates.txt" not in files:
            missing.append("calendar.txt or calendar_dates.txt")
        if missing:
            raise InputError(f"{path}: is not a complete GTFS feed: it has no {listed(missing)}")
        yield Feed(path, files, encoding, note)


def _folder_files(path: Path) -> Openers:
    files = [file for file in sorted(path.iterdir()) if file.is_file() and not file.name.startswith(".")]
    if not any(file.name.lower() in _REQUIRED for file in files):
        refuse_foreign_collection(path, (file.name for file in files))
    files = [file for file in files if file.suffix.lower() in (".txt", ".geojson")]
    limits.check_bytes(path, sum(file.stat().st_size for file in files), limits.FEED_UNPACKED_BYTES)
    return {file.name.lower(): partial(_open_bytes, file) for file in files}


def _open_bytes(file: Path) -> IO[bytes]:
    return open(file, "rb")


def _zip_files(path: Path, stack: ExitStack) -> Openers:
    limits.check_bytes(path, path.stat().st_size, limits.FEED_BYTES)
    archive = stack.enter_context(zipfile.ZipFile(path))
    limits.check_unpacked(path, archive.infolist(), limits.FEED_UNPACKED_BYTES)
    members = {PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist() if not m.is_dir()}
    # People zip the folder as often as its files.
    folders = sorted(name.parent for name in members if name.name.lower() == "stop_times.txt")
    if len(folders) > 1:
        raise InputError(f"{path}: holds several feeds ({listed(folders)}); unpack it and name one")
    if not any(name.name.lower() in _REQUIRED for name in members):
        refuse_foreign_archive(path, archive)
    folder = folders[0] if folders else PurePosixPath()
    return {
        name.name.lower(): partial(archive.open, member)
        for name, member in members.items()
        if name.parent == folder and not name.name.startswith(".")
    }
