"""The settings of a run. Flags, keywords, stored values and resuming all follow from `Settings`."""

import math
import secrets
from argparse import BooleanOptionalAction
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import partial
from numbers import Integral, Real
from typing import Any, NamedTuple

from covns_islands.errors import InputError

PLUS = "covns-plus"
PAPER = ("covns", "pvns", "svns")
METHODS = (PLUS, *PAPER)
MIGRATIONS = ("adaptive", "random", "ring", "none")

TRANSFORMS = ("none", "log", "binary")

AUTO, ALL, STEPS = "auto", "all", "steps"
# The settings that can be chosen from the data.
CHOOSABLE = ("transform", "resolution", "coupling")

# The objective that is the likelihood of a planted partition, and so has probabilities.
MODELLED = "modularity"

# The settings of how long, and of how and where to search, as against what to maximise.
LENGTH = ("effort", "epochs", "time_limit")
EFFORT = ("seed", *LENGTH, "migration", "islands", "workers", "blocks")

_as_flags = False


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def named(name: str, *values: Any) -> str:
    """A keyword in a message, alone or with a choice of values, as the user would write it."""
    if not _as_flags:
        return f"{name}={' or '.join(map(repr, values))}" if values else name
    if len(values) == 1 and values[0] is False:
        return flag(f"no_{name}")
    texts = [
        ",".join(map(str, v)) if isinstance(v, list) else str(v) for v in values if v is not True
    ]
    return f"{flag(name)} {' or '.join(texts)}".rstrip()


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this context, `named` gives flags instead of keywords."""
    global _as_flags
    before, _as_flags = _as_flags, True
    try:
        yield
    finally:
        _as_flags = before


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int, if it is a whole number from `least` up that fits 64 bits."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    if int(value) >= 2**63:
        raise InputError(f"{name} must be below 2**63, not {value!r}")
    return int(value)


def real_number(name: str, value: Any, *, zero: bool = False, most: float = math.inf) -> float:
    """`value` as a float, if it is finite, above 0 (or 0, where allowed) and at most `most`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and (number > 0 or (zero and number == 0)) and number <= most):
        bounds = "0 or more" if zero else "above 0"
        if most < math.inf:
            bounds += f", at most {most:g}"
        raise InputError(f"{name} must be a finite number, {bounds}, not {value!r}")
    return number


def _resolutions(name: str, value: Any) -> tuple[float, ...] | dict[str, float] | str:
    if isinstance(value, Mapping):
        return {str(key): _resolutions(f"{name}[{key!r}]", [g])[0] for key, g in value.items()}  # type: ignore[index, misc]
    if isinstance(value, str):
        if value != AUTO:
            raise InputError(f"{name} must be a number, a list of them, or {AUTO!r}, not {value!r}")
        return value
    resolution = partial(real_number, name, zero=True, most=1e9)
    values = tuple(map(resolution, value if isinstance(value, Iterable) else [value]))
    if not values or len(set(values)) < len(values):
        raise InputError(f"{name} needs one or more values, all different, not {value!r}")
    return values


def _coupling(name: str, value: Any) -> float | tuple[float, ...] | str:
    if isinstance(value, str):
        if value not in (AUTO, ALL, STEPS):
            raise InputError(
                f"{name} must be a weight, 0 or more; a weight for each step; or {AUTO!r}, "
                f"{STEPS!r} or {ALL!r}; not {value!r}"
            )
        return value
    weight = partial(real_number, name, zero=True, most=1e290)
    if not isinstance(value, Iterable) or isinstance(value, Mapping | Set):
        return weight(value)
    if not (weights := tuple(map(weight, value))):
        raise InputError(f"{name} needs a weight for each step, but has none")
    return weights


def _numbers_or_word(text: str) -> float | list[float] | str:
    try:
        return [float(part) for part in text.split(",")] if "," in text else float(text)
    except ValueError:
        return text


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


class Kind(NamedTuple):
    """`check(name, value)` gives the value to keep; `parsing` holds argparse's keywords."""

    check: Callable[[str, Any], Any]
    parsing: dict[str, Any]


def one_of(*choices: str) -> Kind:
    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        return value

    return Kind(check, {"choices": choices})


COUNT = Kind(whole_number, {"type": int, "metavar": "N"})
SEED = Kind(partial(whole_number, least=0), COUNT.parsing)
SECONDS = Kind(real_number, {"type": float, "metavar": "SECONDS"})
PART = Kind(partial(real_number, most=1), {"type": float, "metavar": "P"})
SWITCH = Kind(_switch, {"action": BooleanOptionalAction})
COUPLING = Kind(_coupling, {"type": _numbers_or_word, "metavar": f"W[,W...]|{AUTO}|{STEPS}|{ALL}"})
RESOLUTIONS = Kind(_resolutions, {"type": _numbers_or_word, "metavar": f"G[,G...]|{AUTO}"})
# A file or an object. It becomes the labels in each `Task`'s field of the same name, and is
# stored as their digest.
PARTITION = Kind(lambda _, value: value, {"metavar": "FILE"})


class Setting(NamedTuple):
    """The declaration of one setting.

    Attributes
    ----------
    methods
        The methods that take it.
    inherited
        Whether a resumed run that does not give it takes it from the checkpoint.
    free
        Whether it has no bearing on the result, and so may change when a run is resumed.
    studied
        Whether `covns study` offers it, for all its runs.
    """

    kind: Kind
    help: str
    default: Any = None
    methods: tuple[str, ...] = METHODS
    inherited: bool = False
    free: bool = False
    studied: bool = True


def setting(*arguments: Any, **keywords: Any) -> Any:
    declared = Setting(*arguments, **keywords)
    return field(default=declared.default, metadata={"setting": declared})


def _plus_setting(kind: Kind, help: str, default: Any = None, inherited: bool = False) -> Any:
    """A setting of covns-plus alone. Studies compare methods, so they do not offer it."""
    return setting(kind, help, default, methods=(PLUS,), inherited=inherited, studied=False)


@dataclass(frozen=True)
class Settings:
    """What to run. Build it with `Settings.checked`; None means the method's own default."""

    seed: int = setting(SEED, "default: drawn, and reported", inherited=True, studied=False)
    method: str = setting(
        one_of(*METHODS), f"default: {PLUS}; the rest: the paper's", PLUS, studied=False
    )
    effort: str = setting(
        one_of("fast", "normal"), "fast: descend only; default: to stagnation", "normal", (PLUS,)
    )
    epochs: int | None = setting(COUNT, "run this many epochs instead")
    time_limit: float | None = setting(SECONDS, "search this long instead")
    migration: str | None = setting(
        one_of(*MIGRATIONS), "default: adaptive (for covns: random)", methods=(PLUS, "covns")
    )
    auto: bool = _plus_setting(
        SWITCH,
        "choose the settings from the data: the default, unless an objective is named. --no-auto: "
        "modularity at a resolution of 1, for each graph by itself",
        False,
        inherited=True,
    )
    resolution: tuple[float, ...] | dict[str, float] | str | None = setting(
        RESOLUTIONS, "default: 1, or for cpm the density; several: a task each", (1.0,)
    )
    nested: bool = _plus_setting(
        SWITCH, "communities within communities, at the resolutions given or else chosen", False
    )
    transform: str = _plus_setting(
        one_of(*TRANSFORMS, AUTO), "of the weights that the search sees (default: none)", "none"
    )
    coupling: float | tuple[float, ...] | str | None = _plus_setting(
        COUPLING,
        "search the family as one, with ties of weight W, or a W for each step; all: no node moves",
    )
    layers: str | None = setting(
        one_of("ordered", "unordered"),
        "whether the graphs follow one another (default: if their names are times or numbered)",
        inherited=True,
        studied=False,
    )
    validate: bool = setting(
        SWITCH, "also score on arcs that the search did not see", False, studied=False
    )
    confidence: bool = setting(
        SWITCH,
        "give the probability of each node's community, and of each move",
        False,
        studied=False,
    )
    objective: str = _plus_setting(
        one_of("modularity", "cpm", "signed"),
        "default: modularity; the others take negative weights",
        "modularity",
    )
    fixed: Any = _plus_setting(
        PARTITION, "a partial partition: equal labels stay together, and unequal ones apart"
    )
    max_size: int | None = _plus_setting(COUNT, "the most nodes of one graph in a community")
    communities: int | None = _plus_setting(COUNT, "look for the resolution that gives so many")
    blocks: int | None = _plus_setting(
        COUNT,
        "cut a coupled family into N blocks of graphs (default: by its size, if nothing is lost)",
    )
    islands: int | None = setting(
        COUNT, "default: one for each task, or in a run each rank", methods=(PLUS,), inherited=True
    )
    workers: int | None = setting(
        COUNT, "threads (default: the CPUs that the job was given)", free=True
    )
    initial: Any = setting(PARTITION, "start from a result or a partition table", studied=False)
    deme_size: int | None = setting(COUNT, "individuals per task (default: 10)", methods=PAPER)
    evaluations: int | None = setting(COUNT, "in all (default: 1000 per individual)", methods=PAPER)
    freq_migr: float | None = setting(
        PART, "part of the evaluations per epoch (default: 0.03)", methods=PAPER
    )
    prop: float | None = setting(
        PART, "part of a deme that migrates (default: 0.05)", methods=PAPER
    )
    align: str | None = setting(
        one_of("position", "name"), "how a migrant's nodes match (default: position)", methods=PAPER
    )

    @classmethod
    def checked(cls, **given: Any) -> "Settings":
        """Validate the values that are not None, and draw a seed if there is none."""
        values = {
            name: SETTINGS[name].kind.check(named(name), value)
            for name, value in given.items()
            if value is not None
        }
        if values.get("auto"):
            has_model = values.get("objective", MODELLED) == MODELLED
            implied = {"resolution": AUTO, "transform": AUTO, "validate": True}
            implied |= {"coupling": STEPS if has_model else AUTO, "confidence": has_model}
            values = {
                **implied,
                **({"resolution": None} if "communities" in values else {}),
                **values,
            }
        if values.get("nested") and "communities" not in values:
            values.setdefault("resolution", AUTO)
        # The data decide these resolutions, task by task.
        if values.get("objective") == "cpm" or "communities" in values:
            values.setdefault("resolution", None)
        settings = cls(**values) if "seed" in values else cls(draw_seed(), **values)
        settings._check_combination()
        return settings

    @property
    def given_coupling(self) -> float | tuple[float, ...] | None:
        """The weight of a tie, or those of the steps; 0 for a word, until the data give it."""
        return 0.0 if isinstance(self.coupling, str) else self.coupling

    @property
    def asks_for_blocks(self) -> bool:
        """Whether several blocks were given. A family may also get them by its size."""
        return (self.blocks or 1) > 1

    @property
    def chosen(self) -> list[str]:
        """The names of the settings that are to be chosen on held-out arcs."""
        return [name for name in CHOOSABLE if getattr(self, name) in (AUTO, STEPS)]

    def as_dict(self) -> dict[str, Any]:
        """Plain values, as JSON holds them. Partitions are left out."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in vars(self).items()
            if name not in PARTITIONS
        }

    def _check_combination(self) -> None:
        for name, declared in SETTINGS.items():
            if self.method in declared.methods or (value := getattr(self, name)) is None:
                continue
            # A default, or "none", asks for nothing that a method could lack.
            if (declared.kind is PARTITION or value != declared.default) and str(value) != "none":
                raise InputError(f"{named(name)} needs {named('method', *declared.methods)}")
        if self.resolution == AUTO and self.method != PLUS:
            raise InputError(f"{named('resolution', AUTO)} needs {named('method', PLUS)}")
        is_sweep = isinstance(self.resolution, tuple) and len(self.resolution) > 1
        if self.nested and not (is_sweep or self.resolution == AUTO):
            raise InputError(
                f"{named('nested')} needs several resolutions, such as "
                f"{named('resolution', [0.5, 1, 2])}, or none, to have them chosen"
            )
        lengths = [named(name) for name in ("epochs", "time_limit") if getattr(self, name)]
        if self.effort == "fast":
            lengths.append(named("effort", "fast"))
        if len(lengths) > 1:
            raise InputError(f"{lengths[0]} cannot go with {lengths[1]}; give one")
        for name, value in ("confidence", True), ("coupling", STEPS):
            if getattr(self, name) == value and self.objective != MODELLED:
                raise InputError(
                    f"{named(name, value)} needs the planted partition model behind modularity, "
                    f"which {named('objective', self.objective)} does not have"
                )
        for name in ("resolution", "initial"):
            if self.communities and getattr(self, name) is not None:
                raise InputError(
                    f"{named('communities')} looks for its own resolution and start, so it cannot "
                    f"go with {named(name)}; give one"
                )


SETTINGS: dict[str, Setting] = {entry.name: entry.metadata["setting"] for entry in fields(Settings)}
PARTITIONS = [name for name, declared in SETTINGS.items() if declared.kind is PARTITION]


def time_left(limit: float, spent: float) -> float:
    """The search keeps at least a hundredth of a time limit, however long the steps before took."""
    return max(limit - spent, 0.01 * limit)


def names_objective(given: Mapping[str, Any]) -> bool:
    """Whether these settings say what to maximise, so that by default nothing is chosen."""
    naming = {"objective", "resolution", "coupling", "transform", "communities", "initial"}
    is_quick = given.get("effort") == "fast" or given.get("method", PLUS) != PLUS
    return is_quick or not naming.isdisjoint(given)


def among(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's keywords, or of a command's flags, that are settings."""
    return {name: value for name, value in values.items() if name in SETTINGS}


def completed(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Stored settings, with the default of each that came after the file's release."""
    return {**Settings().as_dict(), **stored}


def draw_seed() -> int:
    return secrets.randbelow(2**31)
