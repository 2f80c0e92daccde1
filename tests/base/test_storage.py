import os
from fcntl import F_GETFL, fcntl

import h5py
import numpy as np
import pytest

from covns_islands import InputError, OutputError
from covns_islands.base import storage
from covns_islands.base.files import replacing


def open_as_result(path):
    with storage.opened(path, "result") as file:
        return file["numbers"][:]


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "file.h5"
    with storage.create(path, "result") as file:
        storage.write_numbers(file, "numbers", np.arange(70_000))
    return path


def test_a_long_column_comes_back_and_wastes_no_room(path):
    assert open_as_result(path).tolist() == list(range(70_000))
    assert path.stat().st_size < 1.05 * 8 * 70_000


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda path: path.unlink(), "no such file"),
        (lambda path: path.write_text("task,node"), "not an HDF5 file"),
        (lambda path: path.write_bytes(path.read_bytes()[:3000]), "damaged or cut short"),
        (lambda path: h5py.File(path, "w").close(), "not one that covns wrote"),
    ],
)
def test_an_unsound_file_is_refused_with_the_cause(path, harm, cause):
    harm(path)
    with pytest.raises(InputError, match=cause):
        open_as_result(path)


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [("format_version", 5, "upgrade"), ("kind", "study", "holds a study, not a result")],
)
def test_another_version_or_kind_is_refused(path, attribute, value, cause):
    with h5py.File(path, "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(InputError, match=cause):
        open_as_result(path)


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(path):
    before = path.read_bytes()
    with pytest.raises(OutputError, match="no space left"), storage.create(path, "result"):
        raise OSError(28, "full")
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_failure_that_only_an_early_sync_reports_fails_the_write(path, monkeypatch):
    """Linux reports a lost write to the first fsync alone."""
    failures = [OSError(5, "lost")]

    def fail_once(descriptor):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(storage, "_BYTES_TO_SYNC", 1000)
    monkeypatch.setattr(os, "fsync", fail_once)
    with pytest.raises(OutputError, match="input/output"), storage.create(path, "result") as file:
        storage.write_numbers(file, "numbers", np.arange(500))
    assert len(open_as_result(path)) == 70_000


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_is_open_in_h5py_is_read(path, mode):
    with h5py.File(path, mode):
        assert len(open_as_result(path)) == 70_000


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_a_replaced_file_keeps_its_permissions_and_is_never_more_open(path, mode):
    path.chmod(mode)
    with replacing(path) as temporary:
        temporary.write_text("new")
        assert temporary.stat().st_mode & 0o077 == 0
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", mode)


def test_a_file_is_synced_through_a_handle_that_can_write(path, monkeypatch):
    """Windows demands it."""
    writable = []
    monkeypatch.setattr(os, "fsync", lambda fd: writable.append(fcntl(fd, F_GETFL) & os.O_RDWR))
    with replacing(path):
        pass
    assert writable[0]
