"""Opening the files of earlier releases. No other module knows of format versions 1 to 3.

A result's fields and a checkpoint's header are upgraded as they are read. The files stay unchanged.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from numbers import Integral
from typing import Any

import numpy as np

from covns_islands.base.settings import completed
from covns_islands.engine.checkpoint import Snapshot
from covns_islands.engine.deme import State
from covns_islands.graphs.graph import (
    Graph,
    digest_of,
    family_nodes,
    given_arcs,
    graph_of_rows,
    inverse,
)
from covns_islands.graphs.names import NameTable, merged
from covns_islands.model.family import Family
from covns_islands.model.ties import Ties

_SUBPOPULATION_ROOM = 12
_TRIAL_COLUMNS = (
    *("transform", "resolution", "coupling", "bits", "communities", "behind"),
    *("all_the_way", "chosen", "persistence"),
)


def result(fields: dict[str, Any]) -> None:
    """Upgrade a result's root attributes and datasets, which are given by their paths."""
    if (version := fields["format_version"]) >= 4:
        return
    settings = _settings(json.loads(fields["settings"]))
    fields["settings"] = json.dumps(settings)
    fields.setdefault("tasks/quality", fields["tasks/modularity"])
    fields.setdefault("community_names", [])
    if not isinstance(settings["resolution"], list | dict):
        del fields["tasks/modularity"]  # It was at the chosen resolution, and is now at 1.
    if "tasks/held_up" in fields:
        fields.setdefault("tasks/has_verdict", np.ones(len(fields["tasks/held_up"]), bool))
    places = fields.get("graphs/place", ["null"] * len(fields["graphs/digest"]))
    fields["graphs/origin"] = [json.dumps({"place": json.loads(place)}) for place in places]

    findings = (
        json.loads(fields["findings"][0]) if version == 3 else {"coupling": fields.get("coupling")}
    )
    findings["trials"] = np.asarray(fields.get("coupling_trials", [])).tolist()
    fields["choice"] = [json.dumps(_choice(findings, np.median(fields["tasks/resolution"])))]
    if findings.get("held_out_bits") is not None:
        fields["held_out_bits"] = findings["held_out_bits"]
    highest = int(fields["memberships/community"].max(initial=-1))
    fields["unused_id"] = max(findings.get("unused_id") or 0, highest + 1)

    # The graphs' names were those of the tasks, less a sweep's "@" and resolution.
    sweep = len(settings["resolution"]) if isinstance(settings["resolution"], list) else 1
    pairs = zip(fields["tasks/name"], fields["tasks/is_json"], strict=True)
    names = [json.loads(text) if is_json else text for text, is_json in pairs]
    keys = (
        names if sweep == 1 else [name.rpartition("@")[0] for name in names[: len(names) // sweep]]
    )
    for key, at in json.loads(fields["aliases"]):
        keys[at] = key
    fields["graph_keys"] = [json.dumps(key) for key in keys]


def name_table(names: list[Any], version: int) -> tuple[NameTable, Any]:
    """The stored names as a table, and each row's number in it. Once, 1 and 1.0 had a row each."""
    table = NameTable(names)
    if version >= 4:
        return table, np.arange(len(names), dtype=np.int32)
    distinct, numbers = merged([table])
    return distinct, numbers[table]


def checkpoint(header: dict[str, Any], version: int) -> dict[str, Any]:
    """A checkpoint's header. Trials that had not ended are begun again, by today's rule."""
    if version >= 4:
        return header
    findings = header.get("findings", {})
    has_search = findings.get("pending") is None
    stages: dict[str, Any] = {"choice": None, "validation": None, "scores": {}, "seconds": 0.0}
    if has_search:
        resolutions = findings.get("resolutions") or findings.get("task_resolutions") or []
        sweep = header["settings"]["resolution"]
        if isinstance(sweep, list) and len(sweep) > 1:
            resolutions = []
        elif len(resolutions) == 1:  # That of a coupled family, for a number of communities.
            resolutions *= len(header["digests"])
        given = sweep if isinstance(sweep, list) else 1.0
        choice = _choice(findings, np.median(resolutions or given))
        stages["choice"] = {**choice, "resolutions": resolutions}
        stages["seconds"] = choice["seconds"]
        if findings.get("held_out"):
            stages["validation"] = [findings["held_out"], findings.get("held_out_bits")]
    return {
        "settings": _settings(header["settings"]),
        "digests": header["digests"],
        "begun": 2 if header.get("has_plain_ties") else version,
        "stages": stages,
        "has_search": has_search,
    }


def snapshot(stored: Snapshot, header: Mapping[str, Any]) -> Snapshot:
    """The state of a checkpoint's search."""
    return stored if header["begun"] >= 4 else _OlderSnapshot(*stored)


class _OlderSnapshot(Snapshot):
    def states(self, islands: Iterable[int]) -> dict[int, State]:
        return {island: _deme(state) for island, state in super().states(islands).items()}


def _deme(state: State) -> State:
    if "challenging" in state:
        # Version 1 shook a second partition, which now becomes a subpopulation of one.
        count = len(state["scores"])
        order = [0, *range(2, count), 1, *range(count, len(state["partitions"]))]
        state = {
            **state,
            "partitions": state["partitions"][order],
            "scores": state["scores"][order[:count]],
            "brood": np.array([1, _SUBPOPULATION_ROOM, 0]),
            "subject": np.array(0 if state["challenging"] else -1),
            "marked_age": state["lifetime"] - (state["age"] - state["marked_age"]),
        }
    # Each kind of deme takes the keys that it knows.
    return {"sibling_gain": np.array(np.inf), "taken": np.array(0), **state}


def as_begun(families: Sequence[Family], header: Mapping[str, Any]) -> Sequence[Family]:
    """The families as the release that began a checkpoint's run laid them out."""
    if header["begun"] >= 4:
        return families
    digests = set(header["digests"].values())
    graphs = [_in_stored_order(graph, digests) for graph in families[0].graphs]
    kind = Family
    if header["begun"] <= 2:
        # Layers in time were tied as one chain, and no tie was cut down.
        kind, graphs = _FamilyWithUncutTies, list(map(copy, graphs))
        for graph in graphs:
            graph.origin = graph.origin._replace(place=None)
    return [kind(old.with_graphs(graphs).tasks, old.ordered, old.coupling) for old in families]


class _FamilyWithUncutTies(Family):
    @property
    def searched_ties(self) -> Ties:
        return self.ties


def _settings(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Graphs were ordered unless the user said otherwise."""
    return completed(stored) | {"layers": stored.get("layers") or "ordered"}


def _choice(findings: Mapping[str, Any], resolution: Any) -> dict[str, Any]:
    """Version 2 knew only the coupling and its trials, as pairs of a weight and a held-out Q."""
    coupling, held_out = findings.get("coupling"), dict(findings.get("trials", ()))
    strongest = max(held_out) if len(held_out) > 1 else None
    rows = [dict(zip(_TRIAL_COLUMNS, row, strict=True)) for row in findings.get("tried", ())]
    if rows:
        chosen = next(row for row in rows if row["chosen"])
        for row in rows:
            if (row["transform"], row["resolution"]) == (chosen["transform"], chosen["resolution"]):
                row["held_out_modularity"] = held_out.get(row["coupling"])
    else:
        rows = [
            {"transform": "none", "resolution": float(resolution), "coupling": weight}
            | {"held_out_modularity": score, "chosen": bool(weight == coupling)}
            | {"all_the_way": weight == strongest}
            for weight, score in held_out.items()
        ]
    for row in rows:
        row["score"] = row.get("bits")
    if step_bits := findings.get("step_bits"):
        # The trials of a coupling for each step, and of the model's labels, had no rows.
        base = {name: chosen[name] for name in ("transform", "resolution", "coupling")}
        kinds = {"by_step": False}, {"by_step": True}, {"sampled": True}
        rows += [base | kind | {"bits": bits} for kind, bits in zip(kinds, step_bits, strict=True)]
    return {
        "coupling": coupling,
        "transform": findings.get("transform", ["none", 1.0]),
        "all_the_way": findings.get("all_the_way", bool(rows and coupling == strongest)),
        "sampled": findings.get("sampled", False),
        "trials": rows,
        "seconds": findings.get("seconds", 0.0),
    }


def _in_stored_order(graph: Graph, digests: set[str]) -> Graph:
    """Version 1 left nodes such as dates and frozensets in their places, unsorted."""
    if digest_of(graph) in digests:
        return graph
    nodes = family_nodes([graph]).names.tolist()
    places = [_first_sort_key(node) for node in nodes]
    order = np.array(sorted(range(len(nodes)), key=places.__getitem__), np.int32)
    (sources, targets, weights), row_of = given_arcs(graph), inverse(order)
    arcs = row_of[sources], row_of[targets], weights
    older = graph_of_rows(NameTable(nodes), np.arange(len(nodes)), order, arcs, graph.directed)
    older.planted = graph.planted
    return older if digest_of(older) in digests else graph


def _first_sort_key(node: Any) -> tuple[Any, ...]:
    if isinstance(node, Integral | float):
        return (0, node)
    if isinstance(node, str):
        return (1, len(node), node)
    return (2, *map(_first_sort_key, node)) if isinstance(node, tuple) else (3,)
