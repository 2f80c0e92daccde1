"""HDF5 files of any kind (result, study, checkpoint): one writer, one version check, columns."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from covns_islands.base.files import StrPath, replacing
from covns_islands.errors import InputError, OutputError

FORMAT_VERSION = 4
_ROWS_AT_ONCE, _BYTES_TO_SYNC = 2**16, 2**24
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class _OutputFile(io.FileIO):
    """A file that stores a write error in `failure`, because HDF5 cannot recover from one.

    The `syncer` syncs it as it grows, so that the disk works while the rest is being made.
    """

    def __init__(self, path: Path, syncer: Executor) -> None:
        super().__init__(path, "r+")
        self.failure: OSError | None = None
        self._syncer, self._unsynced = syncer, 0

    def write(self, data: Any) -> int:
        left = memoryview(data)
        with self._deferring():
            while left and not self.failure:
                left = left[super().write(left) :]
        self._unsynced += len(data)
        if self._unsynced >= _BYTES_TO_SYNC:
            self._unsynced = 0
            self._syncer.submit(self._sync)
        return len(data)

    def _sync(self) -> None:
        with self._deferring():
            os.fsync(self.fileno())

    def truncate(self, size: int | None = None) -> int:
        with self._deferring():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _deferring(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error


@contextmanager
def create(path: StrPath, kind: str) -> Iterator[h5py.File]:
    """Yield a new file of this kind, which replaces `path` atomically once it is complete."""
    # Python does the reading and writing. The library's own locks fail on some Lustre and NFS
    # mounts, and it refuses a file that the same process has open in another way.
    syncer = ThreadPoolExecutor(1, "covns")
    with replacing(path) as temporary, _OutputFile(temporary, syncer) as raw:
        try:
            with syncer, h5py.File(raw, "w") as file:
                file.attrs["format_version"] = FORMAT_VERSION
                file.attrs["kind"] = kind
                yield file
        finally:
            if raw.failure:
                raise raw.failure


@contextmanager
def opened(path: StrPath, *kinds: str) -> Iterator[h5py.File]:
    """Open a file for reading, or raise `InputError` if it is damaged or of another kind."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    refusal = f"{path} is not an HDF5 file; name a file that covns wrote"
    try:
        with open(path, "rb") as raw:
            if raw.read(len(_SIGNATURE)) == _SIGNATURE:
                with h5py.File(raw, "r") as file:
                    if not (refusal := _refusal(path, file, kinds)):
                        yield file
                        return
    except OutputError:
        raise
    except PermissionError:
        raise InputError(f"cannot read {path}: permission denied") from None
    except (OSError, LookupError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{path} is damaged or cut short ({error}); copy it again or rerun the job"
        ) from error
    raise InputError(refusal)


def kind_of(path: StrPath, *kinds: str) -> str:
    """Which of these kinds the file is."""
    with opened(path, *kinds) as file:
        return file.attrs["kind"]


def texts(values: Iterable[str]) -> NDArray[Any]:
    """A column of text. A NUL would end a string of HDF5, so it is spelled out."""
    return np.fromiter((text.replace("\0", "\\x00") for text in values), object)


def write_numbers(group: h5py.Group, name: str, values: ArrayLike) -> h5py.Dataset:
    """Write a column with a checksum, so that a flipped bit is detected on reading."""
    values = np.asarray(values)
    checked = {}
    if values.ndim and values.size:
        # Equal chunks, because HDF5 stores the last one whole however little of it is used.
        rows, cell = -(-len(values) // (len(values) // _ROWS_AT_ONCE + 1)), values.shape[1:]
        checked = {"fletcher32": True, "chunks": (rows, *cell), "maxshape": (None, *cell)}
    return group.create_dataset(name, data=values, **checked)


def write_columns(group: h5py.Group, columns: Mapping[str, ArrayLike]) -> None:
    """Write numbers or `texts`, by path. HDF5 has no checksum for text."""
    for path, values in columns.items():
        if np.asarray(values).dtype == object:
            group.create_dataset(path, data=values, dtype=h5py.string_dtype())
        else:
            write_numbers(group, path, values)


def read_fields(file: h5py.File, *skipped_groups: str) -> dict[str, Any]:
    """The root attributes, and each dataset by its path."""
    fields = dict(file.attrs)

    def add(path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and path.partition("/")[0] not in skipped_groups:
            fields[path] = (item.asstr() if item.dtype == object else item)[()]

    file.visititems(add)
    return fields


def offsets_of(parts: Iterable[Sized]) -> NDArray[np.int64]:
    """In a column that joins these parts, part i runs from `offsets[i]` up to `offsets[i + 1]`."""
    return np.cumsum([0, *map(len, parts)], dtype=np.int64)


def write_ranges(
    group: h5py.Group, dtypes: Mapping[str, DTypeLike], parts: Iterable[Sequence[NDArray[Any]]]
) -> None:
    """Write columns and their `offsets`, from parts that have an array for each column.

    Together the parts may be larger than memory. Small ones are joined, since each write is slow.
    """
    offsets, batch, datasets = [0], list[Any](), dict[str, h5py.Dataset]()

    def flush() -> None:
        for at, (name, dtype) in enumerate(dtypes.items()):
            values = np.concatenate(
                [np.empty(0, dtype), *(part[at] for part in batch)], dtype=dtype
            )
            if name in datasets:
                datasets[name].resize((offsets[-1],))
                datasets[name][offsets[-1] - len(values) :] = values
            else:
                datasets[name] = write_numbers(group, name, values)
        batch.clear()

    for part in parts:
        offsets.append(offsets[-1] + len(part[0]))
        batch.append(part)
        if offsets[-1] - offsets[-1 - len(batch)] >= _ROWS_AT_ONCE:
            flush()
    flush()
    write_numbers(group, "offsets", np.array(offsets, np.int64))


def split(column: Any, offsets: NDArray[np.int64]) -> Iterator[NDArray[Any]]:
    """The parts of a column. Those of a dataset are read one at a time."""
    if (offsets[0], offsets[-1]) != (0, len(column)):
        raise ValueError("some offsets do not span their columns")
    return (column[start:stop] for start, stop in pairwise(offsets.tolist()))


def _refusal(path: StrPath, file: h5py.File, kinds: tuple[str, ...]) -> str:
    version, kind = file.attrs.get("format_version"), file.attrs.get("kind")
    if not isinstance(kind, str) or not str(version).isdigit():
        return f"{path} is an HDF5 file, but not one that covns wrote"
    if int(version) > FORMAT_VERSION:
        return (
            f"{path} has format version {version}, newer than this release reads "
            f"({FORMAT_VERSION}); upgrade covns-islands"
        )
    return "" if kind in kinds else f"{path} holds a {kind}, not a {' or a '.join(kinds)}"
