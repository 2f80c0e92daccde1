"""From paths to bytes: folders, archives and compression."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from operator import getitem
from pathlib import PurePath
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from covns_islands.base.limits import excess, limit
from covns_islands.errors import InputError
from covns_islands.reading.catalogue import SUFFIXES
from covns_islands.reading.order import natural
from covns_islands.reading.read_log import ReadLog, listed
from covns_islands.reading.source.decoding import check_lines

# Beside files of other formats, these more often hold settings or other data than graphs.
_GENERAL = ("json", "npy", "mat")
_WRAPPER = re.compile(r"\.(gz|bz2|xz|zst|zip|tar|tgz)\Z", re.IGNORECASE)
_IGNORED = re.compile(r"\.|~\$|_SUCCESS|(_common)?_metadata|(?i:readme|licen[cs]e|citation)\b")
# What muxViz and Netzschleuder keep beside their files of edges.
_BESIDE_EDGES = re.compile(r"(^|[/_])((config|layers|layout)\.txt|gprops\.csv)$")
_PARTITION = re.compile(r"([^=/]+)=([^/]*)/")
_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}
# Real tables shrink to a third or a twentieth; what shrinks to a thousandth is one byte repeated.
USUAL_RATIO = 100
DAMAGED = "is truncated or damaged", "copy or download it again"


class Source(NamedTuple):
    """The uncompressed bytes of one file, and its path as the user would write it.

    One in a partitioned `folder` has the `keys` of its path, as in year=2020/part-0.parquet.
    """

    path: str
    data: bytes
    folder: str = ""
    keys: Mapping[str, str] = {}

    @property
    def suffix(self) -> str:
        return _unwrapped(self.path).suffix.lower()

    @property
    def stem(self) -> str:
        """The file's name without the suffixes that only give its format."""
        name = _unwrapped(self.path)
        stem = name.stem if self.suffix in SUFFIXES or self.suffix == ".xml" else name.name
        return os.fsencode(stem).decode(errors="replace")


def files_in(paths: Sequence[str], logs: list[ReadLog]) -> Iterator[Source]:
    """Each file, those of folders too, with no data yet. Files left out get a log in `logs`."""
    for path in _in_task_order(paths):
        yield from _folder(path, path, {}, logs) if os.path.isdir(path) else [Source(path, b"")]


def _folder(top: str, path: str, keys: dict[str, str], logs: list[ReadLog]) -> Iterator[Source]:
    try:
        names = [f"{entry.name}/" if entry.is_dir() else entry.name for entry in os.scandir(path)]
    except OSError as error:
        raise _unreadable(path, error) from None
    for name in _chosen(names, ReadLog(path), logs):
        if partition := _PARTITION.fullmatch(name):
            deeper = keys | {partition[1]: unquote(partition[2])}
            yield from _folder(top, os.path.join(path, name[:-1]), deeper, logs)
        else:
            yield Source(os.path.join(path, name), b"", top if keys else "", keys)


def sources(file: Source, logs: list[ReadLog], pipes: dict[str, Source]) -> Iterator[Source]:
    """The file with its data, or each member of an archive.

    What is not a plain file can be read only once, so it is kept in `pipes`.
    """
    if not (os.path.isfile(file.path) or file.path in pipes):
        pipes[file.path] = load(file.path)
    for source in _unpacked(pipes.get(file.path) or load(file.path), logs):
        yield source._replace(folder=file.folder, keys=file.keys)
        del source


def load(path: str) -> Source:
    """One file, decompressed according to its first bytes."""
    try:
        with open(path, "rb") as file:
            return _decompressed(path, file.read())
    except FileNotFoundError:
        raise InputError(f"{path}: no such file or folder; check the path") from None
    except OSError as error:
        raise _unreadable(path, error) from None


def _unreadable(path: str, error: OSError) -> InputError:
    return InputError(f"cannot read {path}: {str(error.strerror).lower()}; name a readable file")


def _decompressed(path: str, data: bytes) -> Source:
    for magic, decompress in _DECOMPRESSORS.items():
        if re.match(magic, data):
            with (log := ReadLog(path)).translating(*DAMAGED):
                stream, whole = decompress(io.BytesIO(data)), io.BytesIO()
                # One endless line shows long before the whole is too large.
                check_lines(part := stream.read(min(limit("line"), 2**26) + 1), log)
                while whole.write(part):
                    _check_size(path, whole.tell(), len(data))
                    part = stream.read(1 << 22)
                return Source(path, whole.getvalue())
    return Source(path, data)


def _check_size(path: str, size: int, packed: int) -> None:
    if words := excess("unpacked", size, USUAL_RATIO * packed):
        raise InputError(f"{path}: its {packed:,} bytes unpack to a size {words}; check the file")


def _unpacked(source: Source, logs: list[ReadLog]) -> Iterator[Source]:
    """The members of an archive, or else the file itself."""
    with (log := ReadLog(source.path)).translating(*DAMAGED):
        if (members := _members(source)) is None:
            yield source
            return
        for name in _chosen(list(members), log, logs):
            yield _decompressed(f"{source.path}/{name}", members[name]())


def _members(source: Source) -> dict[str, Callable[[], Any]] | None:
    if source.data.startswith(b"PK\x03\x04") and source.suffix != ".ods":
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        # zipfile reads no more of a member than its stated size.
        _check_size(source.path, sum(m.file_size for m in archive.infolist()), len(source.data))
        names = [member.filename for member in archive.infolist() if not member.is_dir()]
        whole = source.suffix == ".npz" or "[Content_Types].xml" in names
        return None if whole else {name: partial(archive.read, name) for name in names}
    if source.data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in source.data[:257]:
        with tarfile.open(fileobj=io.BytesIO(source.data)) as tape:
            files = [member for member in tape if member.isfile()]
        places = {file.name: slice(at := file.offset_data, at + file.size) for file in files}
        return {name: partial(getitem, source.data, place) for name, place in places.items()}
    return None


def _chosen(names: list[str], log: ReadLog, logs: list[ReadLog]) -> list[str]:
    """The entries of a folder or an archive that most likely hold graphs, in natural order."""
    visible = [name for name in names if not _IGNORED.match(PurePath(name).name)]
    if any(_unwrapped(name).name.endswith((".edges", "edges.csv")) for name in visible):
        visible = [name for name in visible if not _BESIDE_EDGES.search(name)]
    files = [name for name in visible if not name.endswith("/")]
    chosen = (
        [name for name in files if _format_of(name) not in (None, *_GENERAL)]
        or [name for name in visible if _PARTITION.fullmatch(name)]
        or [name for name in files if _format_of(name)]
        or files
    )
    if not chosen:
        raise log.error("holds no files; name the files, or the folder that they are in")
    if left := sorted({*visible} - {*chosen}, key=natural):
        log.warn(f"left out {listed(left, 5)}; to read any of these, name it")
        logs.append(log)
    return sorted(chosen, key=natural)


def _format_of(path: str) -> str | None:
    """The format that a file's name suggests. KONECT's tables are called out.NAME."""
    name = _unwrapped(path)
    is_konect = name.name.startswith("out.") and name.suffix not in (".h5", ".html")
    otherwise = "table" if is_konect or path.lower().endswith(".zip") else None
    return SUFFIXES.get(name.suffix.lower(), otherwise)


def _unwrapped(path: str) -> PurePath:
    return PurePath(_WRAPPER.sub("", path))


def _in_task_order(paths: Sequence[str]) -> list[str]:
    """The paths as given; in natural order if a shell's `*` sorted them as text (10 before 2)."""
    given = list(paths)
    by_letters = sorted(given, key=lambda path: re.sub(r"[\W_]", "", path).casefold())
    if given not in (sorted(given), by_letters):
        return given
    numbered_alike = len({re.sub(r"[0-9]+", "0", path) for path in given}) == 1
    return sorted(given, key=natural) if numbered_alike else given
