"""Which columns of node attributes may describe a community, and who may lead one."""

import numpy as np
import pandas as pd
import pytest

import covns_islands as ci
from tests.results.builders import result_of, sequence, task_of

NODES = np.arange(600)
GROUPS = NODES // 30
RANDOM = np.random.default_rng(0)
AGES = (20 + 2 * GROUPS + RANDOM.normal(0, 3, 600)).astype(int)


@pytest.mark.parametrize(
    ("values", "describes"),
    [
        pytest.param([f"user{node}@example.org" for node in NODES], False, id="distinct text"),
        pytest.param([f"street {min(node, 350)}" for node in NODES], False, id="mostly distinct"),
        pytest.param(["positive"] + [None] * 599, False, id="one node's value"),
        pytest.param(RANDOM.integers(10**5, size=600), False, id="salaries"),
        pytest.param((GROUPS / 7).round(1), False, id="rounded measurements"),
        pytest.param([f"{group % 4},5" for group in GROUPS], False, id="decimal commas"),
        pytest.param(AGES, False, id="ages that go with the communities"),
        pytest.param(["unknown", *map(str, AGES[1:])], False, id="ages as text"),
        pytest.param(np.where(NODES % 3, GROUPS, 99), True, id="numbered departments"),
        pytest.param(RANDOM.integers(6, size=600), True, id="grades"),
        pytest.param([f"state {node % 50}" for node in NODES], True, id="states"),
        pytest.param(NODES % 2 == 0, True, id="yes or no"),
    ],
)
def test_only_a_column_that_groups_nodes_describes_a_community(values, describes):
    attributes = pd.DataFrame({"node": NODES, "value": values})
    result = sequence(NODES.reshape(20, 30).tolist()).with_attributes(attributes)
    assert ("value" in result.table("communities")) == describes
    assert bool(result.captions.descriptions(result.tracked_tasks[0])) == describes
    assert "value" in result.table("nodes")


def test_enemies_make_neither_a_bridge_nor_a_leader():
    factions = np.arange(12) // 4
    weights = np.where(factions[:, None] == factions, 0.6, -0.3) - 0.6 * np.eye(12)
    weights[3, 4:] = weights[4:, 3] = -5
    weights[1, 2] = weights[2, 1] = 0.7
    sources, targets = np.triu_indices(12, 1)
    arcs = sources, targets, weights[sources, targets]
    result = result_of(
        task_of("t", ci.Graph(range(12), *arcs, directed=False, signed=True), factions)
    )
    roles = result.table("roles")
    assert not roles["participation"].any()
    assert [*roles["negative_participation"][:4]] == pytest.approx([0.5] * 4)
    assert result.table("communities")["leaders"][0] == "1; 2; 0; 3"
