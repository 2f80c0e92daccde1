import h5py
import numpy as np
import pytest

from covns_islands import InputError
from covns_islands.engine import checkpoint

HEADER = {"settings": {"seed": 1}, "digests": {"東京": "ab"}}
ISLANDS = [
    {"labels": np.arange(1000, dtype=np.uint32), "a/b": np.array(0.5), "none": np.zeros((0, 3))},
    {},
    {"labels": np.ones((2, 3), np.int8).T, "a/b": np.array(True), "none": np.zeros((2, 0))},
    {"labels": np.arange(7, dtype=np.uint32), "pairs": np.ones(2, [("x", "i8"), ("y", "f4")])},
]


@pytest.fixture
def path(tmp_path):
    file = checkpoint.CheckpointFile(tmp_path / "run.checkpoint", HEADER)
    batches = [{at: ISLANDS[at] for at in batch} for batch in ([0], [3, 1, 2])]
    file.write({"scores": np.zeros(len(ISLANDS))}, batches)
    return file.path


def described(state):
    return {name: (array.dtype, array.shape, array.tolist()) for name, array in state.items()}


def test_arrays_of_any_name_type_and_shape_come_back(path):
    assert checkpoint.read_header(path) == HEADER
    states = checkpoint.read(path).states(range(len(ISLANDS))).values()
    assert list(map(described, states)) == list(map(described, ISLANDS))


@pytest.mark.parametrize("name", ["header", "ledger/scores", "demes/0/values", "demes/0/shapes"])
def test_a_flipped_bit_is_found(path, name):
    with h5py.File(path) as file:
        offset = file[name].id.get_chunk_info(0).byte_offset
    data = bytearray(path.read_bytes())
    data[offset] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        checkpoint.read_header(path), checkpoint.read(path)
