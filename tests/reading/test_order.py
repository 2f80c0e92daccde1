import pytest

from covns_islands import Graph, InputError
from covns_islands.reading.order import FixedOrder, are_ordered, in_order, out_of_order

SERIES = [
    "1999|2000|2021",
    "flows_2019|flows_2020|flows_2021",
    "2023-12-31|2024-01-02|2024-01-02 10:00",
    "log_2024-01-02_2330|log_2024-01-03_0900|log_2024-02-01_0015",
    "2024-01-02 10:00:00.900000|2024-01-02 10:00:01.500000|2024-01-03 09:00:00.100000",
    "2024/2|2024/10|2025/1",
    "20231231|20240102|20240201",
    "Feb|April|sept",
    "Dec 2023|Jan 2024|February 2024",
    "2023/Dec|2024/Jan|2024/Feb",
    "30 Dec 2023|3 Jan 2024|12 Jan 2024",
    "Dec 30, 2023|Jan 3, 2024|Jan 12, 2024",
    "Q4 2023|Q1 2024|Q2 2024",
    "Q42023|Q12024|Q22024",
    "2023Q4|2024Q1|2024Q2",
    "13/01/2024|02/02/2024|01/03/2024",
    "01/13/2024|02/02/2024|03/01/2024",
    "2020m2|2020m10|2021m1",
    "mail_30dec2023|mail_3jan2024|mail_1feb2024",
    "1700000000|1700000500|1800000000",
]


@pytest.mark.parametrize("series", SERIES)
def test_times_are_known_in_their_usual_forms(series):
    names = series.split("|")
    assert out_of_order(names) is None
    assert "sort_tasks=" in out_of_order(names[::-1])
    assert in_order(names[::-1], {}, None) == names


@pytest.mark.parametrize(
    "names",
    ["2 1 3", "sea air", "Nov Dec Jan", "l1/2020 l1/2021 l2/2020", "Dec-23 Jan-24", "2020 x"],
)
def test_what_may_be_in_order_is_not_questioned(names):
    assert out_of_order(names.split()) is None


def test_a_settled_order_stands():
    assert out_of_order({2021: 0, 2020: 0})
    assert out_of_order(FixedOrder({2021: 0, 2020: 0})) is None


def test_other_names_sort_naturally_and_unclear_dates_need_their_form():
    assert in_order(["w10", "w2", "a"], {}, None) == ["a", "w2", "w10"]
    dates = ["01/02/2024", "02/01/2024"]
    with pytest.raises(InputError, match="time_format="):
        in_order(dates, {}, None)
    assert in_order(dates, {}, "month-first") == dates
    assert in_order(dates, {}, "%d/%m/%Y") == in_order(dates, {}, "day-first") == dates[::-1]


@pytest.mark.parametrize(
    ("names", "expected"),
    [("0 1 2", True), ("w2 w10", True), ("Jan Feb", True), ("air sea", False), ("a1 b2", False)],
)
def test_graphs_are_ordered_if_their_names_are_times_or_numbered(names, expected):
    assert are_ordered(dict.fromkeys(names.split(), Graph("a", [], []))) == expected
