"""Writing files so that a crash, a full disk or a second job never harms another file."""

import glob
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

from covns_islands.base.locks import Locks
from covns_islands.errors import InputError, OutputError

StrPath = str | os.PathLike[str]

# What tells one file from another of the same name: its size and its time. None is no file.
Version = tuple[int, int] | None

SAVE_SECONDS = 5.0


class NameTakenError(OutputError):
    """Something else wrote an output during the job. Both files are kept."""


class _Claims(NamedTuple):
    """A job's locks and, for each output that it claimed, the file there that it knows."""

    locks: Locks
    known: dict[Path, Version]


_claims: ContextVar[_Claims | None] = ContextVar("claims", default=None)


def next_save(began: float, ended: float) -> float:
    """When to save again, after a save at these times, so that saving costs 1% at most."""
    return ended + max(SAVE_SECONDS, 100 * (ended - began))


@contextmanager
def claiming() -> Iterator[None]:
    """The span of one job: the outputs that it claims are its own until this block ends.

    A block inside another is part of the outer job.
    """
    if _claims.get() is not None:
        yield
        return
    with Locks() as locks:
        token = _claims.set(_Claims(locks, {}))
        try:
            yield
        finally:
            _claims.reset(token)


def resolved(path: StrPath) -> Path:
    return Path(os.path.realpath(path))


def version_of(path: StrPath) -> Version:
    try:
        # Opened, because only then does NFS fetch what another host wrote.
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
    except FileNotFoundError:
        return None
    except PermissionError:
        status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def claim_output(path: StrPath, read_as: Version = None) -> None:
    """Refuse an output that cannot be written, or that another job has claimed.

    Inside `claiming()`, this locks the name against other jobs. The job may then replace only its
    own files and the one that is there now, or the one that it has already read, `read_as`.
    """
    target = resolved(path)
    try:
        if target.is_dir():
            raise InputError(f"{path} is a folder; name a file to write")
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file; name a file to write")
        probe = _temporary_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {_cause(error)}; choose another place") from None
    if (claims := _claims.get()) is not None and target not in claims.known:
        lock = target.with_name(f".{target.name}.lock")
        if holder := claims.locks.acquire(lock):
            raise InputError(
                f"another job is writing {path} ({holder}); wait for it, or choose another name. "
                f"If its host has crashed, remove {lock}"
            )
        claims.known[target] = read_as or version_of(target)


def check_output(path: StrPath, *, overwrite: bool) -> None:
    """Claim an output before any work is done, and without `overwrite` refuse one that exists."""
    claim_output(path)
    if os.path.exists(path) and not overwrite:
        raise InputError(f"{path} exists; pass --force to replace it, or another name")


def remove_own(path: StrPath) -> None:
    """Remove a file, unless it is another than the one that this job knows."""
    if version_of(path) == _known_version(resolved(path)):
        Path(path).unlink(missing_ok=True)


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path to write; on success it is synced and renamed to `path`.

    If it replaces a file, it is private while it is written and then gets that file's permissions.
    If the file there is no longer the one that the job knows, ours is kept under a new name beside
    it, and `NameTakenError` says so. That holds where locks do not, as between the hosts of GPFS.
    """
    target = resolved(path)
    temporary = _temporary_beside(target)
    try:
        known = _known_version(target)
        earlier = target.stat() if known and target.exists() else None
        temporary.touch(0o600 if earlier else 0o666, exist_ok=False)
        yield temporary
        # Windows syncs only a handle that can write.
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        if earlier:
            _copy_permissions(temporary, earlier)
        is_replaced = known and _replace_if_unchanged(temporary, target, known)
        written = target if is_replaced else _publish_new(temporary, target)
        _sync_folder(target.parent)
    except OSError as error:
        raise OutputError(
            f"cannot write {path}: {_cause(error)}; any earlier file of that name is unharmed"
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
    if written != target:
        raise NameTakenError(
            f"something else wrote {path} while this job ran, and that file stays; ours is kept "
            f"as {written}"
        )
    if (claims := _claims.get()) is not None and target in claims.known:
        claims.known[target] = version_of(target)


def write_bytes(parts: Iterable[Any], path: StrPath) -> None:
    """Write these bytes, one part after another, `replacing` any file at `path`."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.writelines(parts)


def remove_leftovers(path: StrPath) -> None:
    """Remove the temporary files that writers of `path` left behind when they were killed."""
    target = resolved(path)
    for leftover in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.part"):
        with suppress(OSError):
            leftover.unlink()


def _known_version(target: Path) -> Version:
    claims = _claims.get()
    return claims.known[target] if claims and target in claims.known else version_of(target)


def _replace_if_unchanged(temporary: Path, target: Path, known: Version) -> bool:
    """Of two jobs that would replace the same version at once, only one gets the name `turn`."""
    turn = target.with_name(f".{target.name}.{crc32(repr(known).encode()):08x}.part")
    try:
        turn.touch(exist_ok=False)
    except FileExistsError:
        return False
    try:
        if is_unchanged := version_of(target) == known:
            os.replace(temporary, target)
        return is_unchanged
    finally:
        turn.unlink(missing_ok=True)


def _publish_new(temporary: Path, target: Path) -> Path:
    """Give a file the name `target` or, if that is taken, one like out-3fa9.h5. Returns it."""
    stem, dot, suffixes = target.name.partition(".")
    while True:
        try:
            os.link(temporary, target)  # Unlike a rename, this fails if the name is taken.
            return target
        except OSError as error:
            # Some file systems have no hard links. There, only the lock keeps other jobs out
            # between this look and the rename.
            if not (isinstance(error, FileExistsError) or os.path.lexists(target)):
                os.replace(temporary, target)
                return target
        target = target.with_name(f"{stem}-{secrets.token_hex(2)}{dot}{suffixes}")


def _copy_permissions(path: Path, earlier: os.stat_result) -> None:
    mode = earlier.st_mode & 0o777
    if path.stat().st_gid != earlier.st_gid:
        try:
            os.chown(path, -1, earlier.st_gid)
        except OSError:
            mode &= ~0o070  # Do not give the old group's rights to a different group.
    with suppress(OSError):  # Some file systems have no permissions.
        path.chmod(mode)


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, on the file systems that allow it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")


def _cause(error: OSError) -> str:
    return os.strerror(error.errno).lower() if error.errno else str(error)
