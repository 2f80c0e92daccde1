"""Tasks that have both a layer and a time."""

import pickle
from pathlib import Path

import pandas as pd
import pytest

import covns_islands as ci
from covns_islands.reading.order import out_of_order


def table(header, *tasks):
    return f"{header},source,target\n" + "".join(f"{task},a,b\n" for task in tasks)


def places(graphs):
    return [graph.origin.place for graph in graphs.values()]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            table("layer,date", "x,2024-01-09", "y,2024-01-20", "x,2024-02-01"),
            {"window": "1mo"},
            [("x", "2024-01"), ("x", "2024-02"), ("y", "2024-01")],
        ),
        (
            table("good,year", "1901,2019", "1806,2019", "1901,2020"),
            {"task": "good,year"},
            [("1901", "2019"), ("1806", "2019"), ("1901", "2020")],
        ),
        (
            table("season,good,mode", "1999,tea,air", "2000,tea,sea"),
            {"task": "season,good,mode"},
            [("tea/air", "1999"), ("tea/sea", "2000")],
        ),
        (table("year,month", "2019,1", "2019,2"), {"task": "year,month"}, [None, None]),
        (table("good,mode", "tea,air", "tea,sea"), {"task": "good,mode"}, [None, None]),
        (table("year", 2019, 2020), {}, [None, None]),
    ],
)
def test_a_task_of_a_layer_and_a_time_has_a_place(read, text, options, expected):
    graphs = read(text, **options)
    assert places(graphs) == expected
    assert places(pickle.loads(pickle.dumps(graphs))) == expected
    assert places(ci.read(graphs, undirected=True)) == expected


def test_files_and_keys_are_layers_or_times_too():
    for name in "air", "sea":
        Path(f"{name}.csv").write_text(table("year", 2019, 2020))
    expected = [(layer, time) for layer in ("air", "sea") for time in ("2019", "2020")]
    assert places(ci.read(["air.csv", "sea.csv"])) == expected
    frame = pd.DataFrame({"layer": ["air", "sea"], "source": "a", "target": "b"})
    assert sorted(places(ci.read({2019: frame, 2020: frame}))) == expected


def test_pieces_of_one_series_are_no_layers():
    frames = [
        pd.DataFrame({"year": [y, y + 1], "source": "a", "target": "b"}) for y in (2001, 2002)
    ]
    assert places(ci.read(frames)) == [None] * 4


@pytest.mark.parametrize(("early", "late"), [(9, 10), (2019, 2020), ("Feb", "April")])
def test_the_order_of_time_is_checked_within_each_layer(read, early, late):
    tasks = [f"1990,{early}", f"1980,{early}", f"1990,{late}", f"1980,{late}"]
    text = table("band,period", *tasks)
    assert out_of_order(read(text, task="band,period")) is None
    text = table("band,period", *tasks[:1], *tasks[:0:-1])
    assert f"'1980/{late}' comes before" in out_of_order(
        dict(read(text, task="band,period", sort_tasks=False))
    )
    times = [time for _, time in places(read(text, task="band,period", sort_tasks=True))]
    assert times == [str(early)] * 2 + [str(late)] * 2
