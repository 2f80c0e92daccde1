"""What a graph remembers of how it was read, and how later rows are read alike."""

import json
import os
from pathlib import Path
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import covns_islands as ci
from covns_islands.reading.adapters import as_graphs

# Three weeks, in which Berlin's clocks change.
TIMES = pd.date_range("2024-03-20 15:00", periods=21 * 24, freq="h", tz="Europe/Berlin")
LOG = pd.DataFrame({"who": "a", "whom": "b", "n": 2, "time": TIMES})
COLUMNS = {"source": "who", "target": "whom", "weight": "n"}


def weights(graphs):
    return pd.Series({name: graph.total_weight for name, graph in graphs.items()})


@pytest.mark.parametrize(
    "options",
    [
        {"window": "1w"},
        {"window": "5h"},
        {"window": "2mo"},
        {"window": "3d", "window_start": "06:00", "time_zone": ZoneInfo("Asia/Tokyo")},
    ],
)
def test_later_rows_fall_into_the_windows_of_the_whole_log(options):
    for name, rows in ("whole", LOG), ("early", LOG[:240]), ("late", LOG[240:]):
        rows.to_csv(f"{name}.csv", index=False)
    early = ci.read("early.csv", **COLUMNS, **options)
    last = [*early.values()][-1].origin
    late = as_graphs("late.csv", remembered=json.loads(json.dumps(last.options)))
    joined = weights(early).add(weights(late), fill_value=0)
    assert joined.to_dict() == weights(ci.read("whole.csv", **COLUMNS, **options)).to_dict()
    assert next(iter(late.values())).origin.events[0] - last.events[1] == 3600e6


def test_all_files_have_one_grid_from_the_first_midnight():
    LOG[30:].to_csv("air.csv", index=False)
    reading, writing = os.pipe()
    with open(writing, "w") as pipe:
        LOG[:300].to_csv(pipe, index=False)
    graphs = ci.read(["air.csv", f"/dev/fd/{reading}"], window="1w", **COLUMNS)
    os.close(reading)
    assert sorted({name[-5:] for name in graphs}) == ["03-20", "03-27", "04-03", "04-10"]
    assert graphs[f"{reading}/2024-03-20"].total_weight == 2 * (7 * 24 - 15)


def test_remembered_options_give_way_and_lapse_where_they_do_not_apply():
    options = {**COLUMNS, "window": "1y", "undirected": True, "exclude": "b"}
    remembered = ci.read(LOG, **options)["2024"].origin.options
    later = LOG.assign(whom="c")
    assert as_graphs(later, remembered=remembered, weight="none")["2024"].total_weight == 2 * 504
    nx.write_gml(network := nx.DiGraph([(0, 1, {"weight": 3})]), "g.gml")
    graphs = as_graphs([network, "g.gml", np.array([[0, 3], [0, 0]])], remembered=remembered)
    assert weights(graphs).tolist() == [6, 6, 6]


def test_nothing_that_is_kept_holds_a_folder_that_tells_no_files_apart(folder):
    paths = [folder / name / "private" / "g.csv" for name in ("ann/2019", "bo/2020")]
    for path in paths:
        path.parent.mkdir(parents=True)
        path.write_text("source,target,note\na,b,x\n")
    Path("nodes.csv").write_text("Id,Label\na,A\nb,B\n")
    graphs = ci.read([*paths, folder / "nodes.csv"])
    assert list(graphs) == ["2019/g.csv", "2020/g.csv"]
    origin = graphs["2019/g.csv"].origin
    assert "not used: column 'note'" in origin.read_as and "/" not in json.dumps(origin)
