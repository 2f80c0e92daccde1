"""The result that a run extends, and the settings that the run takes over from it."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from covns_islands.base.files import StrPath
from covns_islands.base.settings import PARTITIONS, SETTINGS, Settings, named, whole_number
from covns_islands.errors import InputError
from covns_islands.model.family import Coupling
from covns_islands.results.result import Result

# How long and where to search may differ from run to run. What is maximised may not.
_LENGTH = ("effort", "epochs", "time_limit")
_MAY_DIFFER = ("seed", *_LENGTH, "migration", "islands", "workers", "blocks")


class Extended(NamedTuple):
    """A finished run, whose last `revise` graphs may change."""

    result: Result
    revise: int

    @classmethod
    def of(cls, extend: Any, revise: Any, output: StrPath | None) -> "Extended":
        """`extend` is a result, or its file. A file's arcs are kept on disk, beside `output`."""
        if extend is None:
            raise InputError(f"{named('revise')} needs {named('extend')}, the result to revise")
        revise = 0 if revise is None else whole_number(named("revise"), revise, least=0)
        if isinstance(extend, str | os.PathLike):
            from covns_islands.results.hdf5 import read_spilling

            extend = read_spilling(extend, Result, output)
        if not isinstance(extend, Result):
            raise InputError(f"{named('extend')} must be a result or its file, not {extend!r:.60}")
        if extend.stop_reason == "signal":
            raise InputError("the result to extend was stopped by a signal; resume it first")
        if revise and extend.settings.get("fixed"):
            raise InputError(f"{named('revise')} could move the result's fixed nodes; leave it out")
        return cls(extend, revise)

    def settings_with(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords of the new run. Of those `given`, None stands for the result's."""
        stored = {**dict.fromkeys(SETTINGS), **self.result.settings}
        given = {name: value for name, value in given.items() if value is not None}
        for name in given.keys() & {*PARTITIONS, "blocks"}:
            raise InputError(f"{named(name)} cannot go with {named('extend')}; give one")
        for name in given.keys() - {*_MAY_DIFFER}:
            self._check_agrees(name, SETTINGS[name].kind.check(named(name), given[name]))
        inherited = {name: stored[name] for name in SETTINGS if name not in _MAY_DIFFER}
        inherited |= dict.fromkeys(PARTITIONS) | {"seed": stored["seed"], "auto": False}
        if not given.keys() & {*_LENGTH}:
            inherited |= {name: stored[name] for name in _LENGTH}
        if stored["coupling"] is None:
            inherited["layers"] = None
        if isinstance(given.get("resolution"), Mapping):
            given["resolution"] = {**inherited["resolution"], **given["resolution"]}
        # A value that only repeats what the result chose must not replace the word "auto".
        adds = {
            name for name in ("resolution", "coupling") if isinstance(inherited[name], dict | list)
        }
        return {
            **dict.fromkeys(SETTINGS),
            **inherited,
            **{n: given[n] for n in given.keys() & {*_MAY_DIFFER, *adds}},
        }

    def _check_agrees(self, name: str, value: Any) -> None:
        """A setting agrees if it is the result's, or is what the result chose, or adds to it."""
        result = self.result
        stored = result.settings.get(name, SETTINGS[name].default)
        used = {
            "resolution": [result.tasks[-1].resolution] if result._family.sweep == 1 else stored,
            "coupling": result._findings.coupling,
            "transform": result.transform,
            "layers": stored or "ordered",
        }
        value = list(value) if isinstance(value, tuple) else value
        agrees = value in (stored, used.get(name, stored))
        if isinstance(stored, dict):
            agrees = isinstance(value, dict) and all(
                stored.get(k, g) == g for k, g in value.items()
            )
        elif name == "coupling" and isinstance(stored, list) and isinstance(value, list):
            agrees = value[: len(stored)] == stored
        if not agrees:
            was = f"no {named(name)}" if stored in (None, False) else named(name, stored)
            raise InputError(
                f"{named(name, value)} conflicts with the result to extend, which has {was}; "
                "leave it out, since the settings come from the result"
            )


def whole_settings(
    earlier: Extended, asked: Settings, searched: Settings, coupling: Coupling | None
) -> dict[str, Any]:
    """What the extended result stores: the old settings, with this run's effort and seed.

    It also stores `revise`, so that resuming a finished extension can tell if that has changed.
    """
    old = earlier.result
    record = {**old.settings, **{name: getattr(searched, name) for name in _MAY_DIFFER}}
    record["revise"] = earlier.revise
    if isinstance(asked.resolution, dict):
        record["resolution"] = asked.resolution
    if isinstance(old.settings.get("coupling"), list) and isinstance(coupling, tuple):
        record["coupling"] = list(coupling)
    return record
