"""What a study will run: each method's settings, each run's seed, and which part runs what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from covns_islands.base.settings import (
    METHODS,
    PLUS,
    SETTINGS,
    Settings,
    completed,
    named,
    whole_number,
)
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph, digest_of
from covns_islands.results.names import as_text
from covns_islands.run.resuming import changed_inputs, changed_settings


class Part(NamedTuple):
    """Part `number` of a study split in `of` parts, counting from 1."""

    number: int = 1
    of: int = 1

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"


@dataclass(frozen=True)
class Design:
    """Everything that decides a study's results, as plain JSON values.

    `options` holds each method's keywords for `solve`; the first method is the control.
    `inputs` holds a digest of each graph, by name.
    """

    seed: int
    runs: int
    options: dict[str, dict[str, Any]]
    inputs: dict[str, str]

    @classmethod
    def checked(
        cls,
        graphs: Mapping[str, Graph],
        methods: Sequence[str],
        *,
        runs: int,
        seed: int,
        **options: Any,
    ) -> "Design":
        """Give each option that is not None to the methods that take it."""
        chosen = method_options(methods, options)
        if PLUS in chosen:
            # By default the islands depend on the number of ranks, and so would the results.
            sweep = chosen[PLUS].get("resolution")
            tasks = len(graphs) * (len(sweep) if isinstance(sweep, list) else 1)
            chosen[PLUS].setdefault("islands", tasks)
        return cls(
            whole_number(named("seed"), seed, least=0),
            whole_number(named("runs"), runs),
            chosen,
            {as_text(name): _digest(graph) for name, graph in graphs.items()},
        )

    @property
    def methods(self) -> list[str]:
        return list(self.options)

    def seed_of(self, method: str, number: int) -> int:
        """The seed of one run. It does not depend on which other methods or runs there are."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=(number, *method.encode()))
        return int(sequence.generate_state(1, np.uint64)[0]) >> 11  # exact as a JSON number

    def schedule(self, part: Part) -> list[tuple[str, int]]:
        """The method and number of each run of `part`. Parts get an even mix of the methods."""
        methods = self.methods
        total = self.runs * len(methods)
        if part.of > total:
            raise InputError(f"--part {part}: this study has only {total} runs; use fewer parts")
        places = range((part.number - 1) * total // part.of, part.number * total // part.of)
        return [(methods[place % len(methods)], place // len(methods) + 1) for place in places]

    def differences(self, other: "Design") -> list[str]:
        """How this design differs from `other`, as phrases that complete "it has ..."."""
        ours, theirs = (
            {name: getattr(design, name) for name in ("seed", "runs", "methods")}
            for design in (self, other)
        )
        changes = [*changed_settings(ours, theirs)]
        for method in filter(other.options.__contains__, self.options):
            changes += changed_settings(self.options[method], other.options[method])
        changes += changed_inputs(self.inputs, other.inputs, "other arcs or another node order in")
        return list(dict.fromkeys(changes))


def method_options(methods: Sequence[str], options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each method, the validated options that it takes, without those at their default."""
    if not methods or len(set(methods)) < len(methods) or not set(methods) <= set(METHODS):
        raise InputError(
            f"--methods takes one or more of {', '.join(METHODS)}, each once, "
            f"not {','.join(methods)!r}"
        )
    for name, value in options.items():
        takers = SETTINGS[name].methods
        if value is not None and not set(takers) & set(methods):
            raise InputError(f"{named(name)} needs {' or '.join(takers)} among --methods")
    chosen, defaults = {}, completed({"seed": 0})
    for method in methods:
        given = {name: options[name] for name in options if method in SETTINGS[name].methods}
        values = Settings.checked(seed=0, method=method, **given).as_dict()
        chosen[method] = {name: values[name] for name in given if values[name] != defaults[name]}
    return chosen


def _digest(graph: Graph) -> str:
    """A hash of the graph and its node order, on which the paper's methods and labels depend."""
    return sha256(digest_of(graph).encode() + graph.layout.order.tobytes()).hexdigest()
