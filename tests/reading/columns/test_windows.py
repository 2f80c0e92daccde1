from collections import Counter

import numpy as np
import pandas as pd
import pytest

import covns_islands as ci
from covns_islands import InputError, InputWarning
from tests.graphs.builders import arcs

DAY = 86_400
START = 1_600_000_000


def events(*times):
    return "source,target,when\n" + "".join(f"a,b,{time}\n" for time in times)


def counts(graphs):
    return {name: graph.total_weight for name, graph in graphs.items()}


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize(("window", "step"), [(7, 7), (7, 2), (100, 1)])
def test_windows_hold_the_events_that_a_plain_loop_finds(read, window, step, cumulative):
    random = np.random.default_rng(0)
    rows = [(u, v, START + t * DAY // 2) for u, v, t in random.integers([5, 5, 60], size=(300, 3))]
    text = "".join(f"{u} {v} {time}\n" for u, v, time in rows)
    graphs = read(text, time=3, window=f"{window}d", step=f"{step}d", cumulative=cumulative)
    expected, start, end = [], min(row[2] for row in rows) // DAY * DAY, 0
    while end <= max(row[2] for row in rows):
        low, end = 0 if cumulative else start, start + window * DAY
        expected.append(Counter((str(u), str(v)) for u, v, time in rows if low <= time < end))
        start += step * DAY
    assert [arcs(graph) for graph in graphs.values()] == expected


@pytest.mark.parametrize(
    ("times", "pattern"),
    [
        (["2020-01-31", "2020-02-01", "2020-02-29"], None),
        (["2020-01-31T23:59:59.5", "2020-02-01 00:00", "2020-02-29"], None),
        (["2020-02-01T00:30+01:00", "2020-02-01T00:00Z", "2020-02-29 10:00:00 UTC"], None),
        (["2020/1/31", "2020-02", "2020.02.29"], None),
        ([20200131, 20200201, 20200229], None),
        ([1580515199, 1580515200, 1582934400.5], None),
        ([1580515199999, 1580515200000, 1582934400000], None),
        ([1580515199999999999, 1580515200000000000, 1582934400000000000], None),
        (["31/01/2020", "01/02/2020", "29/02/2020"], "%d/%m/%Y"),
        (["31.01.2020 23:59", "1.2.2020 0:00", "29.02.2020"], None),
        (["1/31/2020 11:59:59 PM", "2/1/2020 12:00:00 AM", "2/29/20 1:00 pm"], None),
        (["02/01/2020", "01/02/2020", "03/02/2020"], "day-first"),
        ([2020013123, 2020020100, 2020022912], None),
        (['"Fri, 31 Jan 2020 23:30:00 -0700 (MST)"', "1 Feb 2020 00:10 -0700", "29-Feb-20"], None),
        (["Fri Jan 31 2020 23:30:00 GMT+0100 (CET)", "Feb 2020", '"February 29th, 2020"'], None),
    ],
)
def test_times_in_any_usual_form_fall_in_their_calendar_months(read, times, pattern):
    graphs = read(events(*times), time="when", window="1mo", time_format=pattern)
    assert counts(graphs) == {"2020-01": 1, "2020-02": 2}


def test_typed_times_need_no_pattern():
    times = pd.to_datetime(["2019-12-31 23:00", "2020-01-01 00:30"]).tz_localize("Europe/Paris")
    frame = pd.DataFrame({"source": "a", "target": "b", "at": times, "day": times.date})
    frame.to_parquet("g.parquet")
    assert counts(ci.read("g.parquet", time="at", window="1y")) == {"2019": 1, "2020": 1}
    assert counts(ci.read("g.parquet", time="at", window="1y", time_zone="UTC")) == {"2019": 2}
    assert counts(ci.read("g.parquet", time="day", window="year")) == {"2019": 1, "2020": 1}


def test_years_may_be_floats_as_pandas_makes_them_beside_a_gap():
    frame = pd.DataFrame({"source": [*"abc"], "target": [*"bca"], "year": [2019, None, 2021]})
    assert counts(ci.read(frame, window="1y", drop_missing=True)) == {"2019": 1, "2021": 1}


def test_quarters_follow_the_calendar_and_empty_ones_are_left_out(read, notes):
    graphs = read(events("1969-12-31", "1970-05-01"), time="when", window="3mo")
    assert list(graphs) == ["1969-10", "1970-04"]
    assert "1 empty window left out" in notes.text


def test_a_plain_window_is_in_the_columns_own_unit(read):
    assert counts(read(events(1990, 1994, 1995), time=3, window=5)) == {"1990": 2, "1995": 1}
    assert list(read(events(0, 0.3, 0.7), time=3, window=0.1)) == ["0", "0.3", "0.7"]


def test_each_layer_is_cut_at_the_same_times(read):
    text = f"layer,source,target,t\nx,a,b,{START}\ny,a,b,{START + 5400}\n"
    names = ["x/2020-09-13T12:00:00", "y/2020-09-13T13:00:00"]
    assert list(read(text, time="t", window="1h")) == names


def test_events_between_windows_get_a_warning(read):
    with pytest.warns(InputWarning, match="left out 2 events"):
        assert counts(read(events(0, 3, 5, 9), time=3, window=2, step=5)) == {"0": 1, "5": 1}


@pytest.mark.parametrize(
    ("times", "options", "cause"),
    [
        (["2020-01-01", "01/02/2020"], {"window": "1d"}, "line 3: .*time_format="),
        (["2020-02-01 25:00"], {"window": "1d"}, "line 2: the time '2020-02-01 25:00'"),
        (["3 May"], {"window": "1d"}, "line 2: the time '3 May'"),
        (["2020-02-30"], {"window": "1d"}, "line 2: the time '2020-02-30'"),
        ([START, "soon"], {"window": "1d"}, "line 3: the time 'soon'"),
        ([START, ""], {"window": "1d"}, "line 3: the time ''"),
        (["2020-01-01"], {"window": "1d", "time_format": "%d"}, "a pattern of strptime that fits"),
        ([19, 20], {"window": "1y"}, "not Unix times"),
        ([START, START * 1000], {"window": "1y"}, "not Unix times"),
        (["2020-01-01"], {"window": 7}, "has no unit"),
        ([START, START + DAY], {"window": "1s"}, "86,401 windows"),
        ([START], {"window": "1m"}, "15min.*3mo"),
        ([START], {"window": "0d"}, "window must be"),
        ([START], {"window": "1.5mo"}, "window must be"),
        ([START], {"window": "1mo", "step": "7d"}, "must both be"),
        ([START], {}, "time= needs"),
        ([START], {"time": None, "cumulative": True}, "cumulative= needs .*window="),
    ],
)
def test_unclear_times_are_refused(read, times, options, cause):
    with pytest.raises(InputError, match=cause):
        read(events(*times), **{"time": "when", **options})
