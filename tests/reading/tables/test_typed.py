from datetime import date
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import covns_islands as ci
from covns_islands import InputError
from tests.graphs.builders import arcs


def test_parquet_names_become_text_whatever_their_type():
    columns = {
        "task": [date(2020, 1, 2)],
        "source": [1],
        "target": [2.0],
        "weight": [Decimal("1.5")],
    }
    pl.DataFrame(columns).write_parquet("g.parquet")
    assert arcs(ci.read("g.parquet")["2020-01-02"]) == {("1", "2"): 1.5}


def test_parquet_text_is_taken_exactly():
    frame = pd.DataFrame({"source": [" a", "'=b"], "target": "a"}, index=[5, 3], dtype="category")
    frame.to_parquet("g.parquet")
    assert ci.read("g.parquet")["g"].nodes == [" a", "'=b", "a"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"weight": [1.0, None]}, "row 2: the weight is NaN or missing"),
        ({"weight": [1, -1]}, "row 2: the weight -1 is negative"),
        ({"weight": [[1], [2]]}, "weights must be numbers"),
        ({"target": ["a", None]}, "row 2: column 'target' is empty"),
        ({"target": [[1], [2]]}, "cannot be names"),
    ],
)
def test_a_bad_parquet_value_is_refused_at_its_row(change, cause):
    pl.DataFrame({"source": ["a", "b"], "target": ["b", "a"]} | change).write_parquet("g.parquet")
    with pytest.raises(InputError, match=cause):
        ci.read("g.parquet")


def test_a_truncated_parquet_file_is_refused(read):
    pl.DataFrame({"source": ["a"], "target": ["b"]}).write_parquet("g.parquet")
    with pytest.raises(InputError, match="truncated or damaged"):
        read(Path("g.parquet").read_bytes()[:-20], "g.parquet")
