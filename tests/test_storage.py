import h5py
import numpy as np
import pytest

from covns_islands import InputError, OutputError, storage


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
    [("format_version", 2, "upgrade"), ("kind", "study", "holds a study, not a result")],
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
