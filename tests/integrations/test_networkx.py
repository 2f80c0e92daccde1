"""The backend, through networkx's own dispatch. The package must be installed for that."""

import re
from itertools import product

import networkx as nx
import pytest

from covns_islands.integrations import networkx as backend
from tests.launching import ROOT, environment, python, run

louvain = nx.community.louvain_communities


def partitions(nodes):
    if not nodes:
        yield []
        return
    for rest in partitions(nodes[1:]):
        yield [{nodes[0]}, *rest]
        for at, group in enumerate(rest):
            yield [*rest[:at], {nodes[0], *group}, *rest[at + 1 :]]


@pytest.mark.parametrize(
    ("kind", "weight"),
    list(product([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph], ["weight", "flow", None])),
)
def test_it_finds_the_optimum_of_networkxs_own_modularity(kind, weight):
    graph = kind()
    edges = ["ab", "bc", "ca", "cd", "de", "ef", "fd", "ab", "ba", "ee", "af"]
    for at, (source, target) in enumerate(edges):
        graph.add_edge(source, target, flow=at**2 / 10, **({"weight": 12 - at} if at % 3 else {}))

    def score(communities):
        return nx.community.modularity(graph, communities, weight, 1.3)

    found = louvain(graph, weight, 1.3, seed=1, backend="covns", effort="normal")
    assert score(found) == pytest.approx(max(map(score, partitions(list(graph)))))


@pytest.mark.filterwarnings("error")
def test_a_weight_changed_by_hand_is_seen():
    graph = nx.cycle_graph(4)
    graph[0][1]["weight"] = graph[2][3]["weight"] = 5
    assert louvain(graph, backend="covns") == [{0, 1}, {2, 3}]
    graph[1][2]["weight"] = graph[3][0]["weight"] = 50
    assert louvain(graph, backend="covns") == [{0, 3}, {1, 2}]


def test_a_seed_fixes_the_answer():
    graph = nx.gnm_random_graph(200, 800, seed=1)
    first, again, other = (louvain(graph, seed=seed, backend="covns") for seed in (1, 1, 2))
    assert first == again != other


def test_graphs_with_no_edges_or_no_nodes():
    assert louvain(nx.empty_graph(2), backend="covns") == [{0}, {1}]
    assert louvain(nx.Graph(), backend="covns") == []


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"max_level": 1}, "max_level"),
        ({"threshold": 0.1}, "threshold"),
        ({"resolution": -1}, "resolution"),
        ({"weight": "sign"}, "negative"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_it_declines_what_it_cannot_honour(keywords, reason):
    graph = nx.Graph([(0, 1, {"sign": -1}), (1, 2)])
    assert reason in backend.can_run("louvain_communities", (graph,), keywords)
    with pytest.raises(NotImplementedError):
        louvain(graph, **keywords, backend="covns")


def test_importing_networkx_lists_the_backend_and_loads_nothing_heavy():
    code = (
        "import sys, networkx as nx; print(nx.community.louvain_communities.__doc__); "
        "assert not {'numba', 'numpy', 'covns_islands.api'} & sys.modules.keys()"
    )
    assert "covns :" in run(python("-W", "error", "-c", code)).stdout


# networkx's tests that do not pass on this backend, and why.
LOUVAIN = {
    "louvain karate_club_partition": "expects a partition of Q 0.4188; ours has 0.4198",
    "louvain undirected_selfloops": "expects that partition too",
    "louvain none_weight_param": "expects that partition too",
    "louvain directed_partition": "expects the communities that we find, in another order",
}
OTHERWISE = {
    "3.6.1": LOUVAIN,
    "3.7": {
        **LOUVAIN,
        "louvain petersen": "expects what one seed gives; both often stop at 0.133, short of 0.167",
        "leiden expected_stable_across_code_changes_cpm": "expects 152.4 and 24.2; ours are higher",
        "leiden undirected_selfloops[cpm]": "expects loops not to change what a seed gives",
    },
}

LEIDEN = """
import networkx as nx
from networkx.algorithms.community import leiden_communities
from tests.integrations.test_networkx import partitions

for graph in nx.gnm_random_graph(7, 11, seed=2), nx.gnm_random_graph(7, 20, seed=2, directed=True):
    graph.add_edge(0, 6, weight=-2)
    score = lambda groups: nx.community.constant_potts_model(graph, groups, resolution=0.45)
    found = leiden_communities(graph, resolution=0.45, backend="covns", effort="normal")
    assert abs(score(found) - max(map(score, partitions(list(graph))))) < 1e-9
"""


@pytest.mark.system
@pytest.mark.parametrize("version", OTHERWISE)
def test_networkxs_own_tests_pass_or_are_accounted_for(version, scratch):
    # 3.7 asks for Python 3.12, but these functions run on 3.11 too.
    options = ["--no-deps", "--no-compile", "--ignore-requires-python", "--target", "site"]
    run(python("-m", "pip", "install", *options, f"networkx=={version}"))
    env = environment(PYTHONPATH=f"{scratch / 'site'}:{ROOT}")
    files = [f"site/networkx/algorithms/community/tests/test_{n}.py" for n in ("louvain", "leiden")]
    command = python("-m", "pytest", "-rA", "--tb=no", *files)
    env |= {"NETWORKX_TEST_BACKEND": "covns", "NETWORKX_FALLBACK_TO_NX": "True"}
    printed = run(command, env=env, expect=None).stdout
    failed = re.findall(r"^(?:FAILED|ERROR|XFAIL) \S*/test_(\w+)\.py::test_(\S+)", printed, re.M)
    assert {f"{file} {test}" for file, test in failed} == set(OTHERWISE[version]), printed
    assert int(re.search(r"(\d+) passed", printed)[1]) > len(failed)
    if version == "3.7":
        run(python("-c", LEIDEN), env=environment(PYTHONPATH=env["PYTHONPATH"]))
