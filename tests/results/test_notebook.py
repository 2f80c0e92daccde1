from xml.etree import ElementTree

import covns_islands as ci
from tests.results.builders import AWKWARD, awkward_result, grouped, sequence


def shown(thing):
    root = ElementTree.fromstring(thing._repr_html_())
    rows = [["".join(cell.itertext()) for cell in row] for row in root.iter("tr")]
    return ["".join(each.itertext()) for each in root.iter("p")], rows


def test_a_result_shows_its_tasks_with_their_names_as_text():
    result = awkward_result()
    lines, rows = shown(result)
    assert lines[0].startswith("16 tasks: mean Q")
    assert [row[0] for row in rows[1:6]] == AWKWARD[:5]
    assert rows[1][rows[0].index("Q")] == f"{result[0].modularity:.6f}"


def test_a_long_result_shows_both_ends():
    names = [row[0] for row in shown(sequence(*[["ab"]] * 100))[1][1:]]
    assert (len(names), names[0], names[8], names[-1]) == (17, "t0", "…", "t99")


def test_a_task_shows_its_largest_communities_and_their_strongest_nodes():
    lines, rows = shown(grouped("t", [*([at] for at in range(14)), "abc"]))
    assert lines == ["Task t: 17 nodes in 15 communities, Q 0.000000", "And 3 more."]
    assert (rows[1][1], rows[1][2], rows[1][4]) == ("3", "100%", "b, a, c")


def test_a_graph_shows_what_may_surprise():
    graph = ci.Graph("abcd", [0, 1, 1], [1, 1, 2], [2, 0.5, -1], signed=True)
    lines, rows = shown(graph)
    assert lines == ["A directed graph of 4 nodes and 3 arcs", "Strongest nodes: b, a, c, d."]
    assert dict(zip(*rows, strict=True)) == {
        "total weight": "1.5",
        "weights": "-1 to 2",
        "loops": "1",
        "isolated nodes": "1",
    }
    assert shown(ci.Graph([], [], []))[0] == ["A directed graph of 0 nodes and 0 arcs"]
