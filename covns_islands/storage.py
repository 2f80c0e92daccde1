"""HDF5 files of any kind (result, study, checkpoint): one writer, one version check, columns."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike, NDArray

from covns_islands.errors import CovnsError, InputError
from covns_islands.files import StrPath, replacing

FORMAT_VERSION = 1


@contextmanager
def create(path: StrPath, kind: str) -> Iterator[h5py.File]:
    """Yield a new file of this kind, which replaces `path` atomically once it is complete."""
    with replacing(path) as temporary:
        # The library cannot recover from a failed write, and its locks fail on some Lustre and
        # NFS mounts. So it builds the file in memory, and Python does the writing.
        with h5py.File(temporary, "w", driver="core", backing_store=False, locking=False) as file:
            file.attrs["format_version"] = FORMAT_VERSION
            file.attrs["kind"] = kind
            yield file
            file.flush()
            image = file.id.get_file_image()
        temporary.write_bytes(image)


@contextmanager
def opened(path: StrPath, *kinds: str) -> Iterator[h5py.File]:
    """Yield a file for reading, or say why it is not a sound file of one of these kinds."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    try:
        if not h5py.is_hdf5(path):
            raise InputError(f"{path} is not an HDF5 file; name a file that covns wrote")
        with h5py.File(path, "r", locking=False) as file:
            _check_header(path, file, kinds)
            yield file
    except CovnsError:
        raise
    except PermissionError:
        raise InputError(f"cannot read {path}: permission denied") from None
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is truncated or damaged ({error}); copy it again or rerun the job"
        ) from error


def write_numbers(group: h5py.Group, name: str, values: NDArray[Any]) -> None:
    """Write a column with a checksum, so that a flipped bit is an error and not another answer."""
    chunks = (_chunk_length(len(values)), *values.shape[1:])
    checked = {"fletcher32": True, "chunks": chunks} if values.size else {}
    group.create_dataset(name, data=values, **checked)


def write_text(group: h5py.Group, name: str, texts: Sequence[str]) -> None:
    """Write a column of UTF-8 strings, none with a NUL. HDF5 has no checksum for these."""
    group.create_dataset(name, data=np.array(texts, object), dtype=h5py.string_dtype())


def write_ranges(group: h5py.Group, **columns: tuple[Sequence[NDArray[Any]], DTypeLike]) -> None:
    """Join each column's parts. Part i is the rows from `offsets[i]` up to `offsets[i + 1]`."""
    for name, (parts, dtype) in columns.items():
        write_numbers(group, name, np.concatenate([np.empty(0, dtype), *parts], dtype=dtype))
    write_numbers(group, "offsets", np.cumsum([0, *map(len, parts)], dtype="i8"))


def read_ranges(group: h5py.Group, *names: str) -> list[list[NDArray[Any]]]:
    """The parts of each of these columns, as `write_ranges` took them."""
    offsets = group["offsets"][:].tolist()
    columns = [group[name][:] for name in names]
    if any((offsets[0], offsets[-1]) != (0, len(column)) for column in columns):
        raise ValueError(f"the offsets of {group.name} do not span its columns")
    ranges = list(pairwise(offsets))
    return [[column[start:stop] for start, stop in ranges] for column in columns]


def _chunk_length(length: int) -> int:
    """Equal chunks, because HDF5 stores the last one whole however little of it is used."""
    return -(-length // (length // 2**16 + 1))


def _check_header(path: StrPath, file: h5py.File, kinds: tuple[str, ...]) -> None:
    version, kind = file.attrs.get("format_version"), file.attrs.get("kind")
    if not isinstance(kind, str) or not str(version).isdigit():
        raise InputError(f"{path} is an HDF5 file, but not one that covns wrote")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than this release reads "
            f"({FORMAT_VERSION}); upgrade covns-islands"
        )
    if kind not in kinds:
        raise InputError(f"{path} holds a {kind}, not a {' or a '.join(kinds)}")
