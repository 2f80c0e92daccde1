"""The one validated object behind both the flags and the keywords of a run."""

import math
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from covns_islands.errors import InputError

PLUS = "covns-plus"
METHODS = (PLUS, "covns", "pvns", "svns")
EFFORTS = ("fast", "normal")
MIGRATIONS = ("adaptive", "random", "ring", "none")
ALIGNMENTS = ("position", "name")
PAPER_OPTIONS = ("deme_size", "evaluations", "freq_migr", "prop", "align")


@dataclass(frozen=True)
class Settings:
    """What to run. Build it with `Settings.checked`; None means the method's own default."""

    seed: int
    method: str = PLUS
    effort: str = "normal"
    epochs: int | None = None
    time_limit: float | None = None
    migration: str | None = None
    resolution: tuple[float, ...] = (1.0,)
    islands: int | None = None
    workers: int | None = None
    deme_size: int | None = None
    evaluations: int | None = None
    freq_migr: float | None = None
    prop: float | None = None
    align: str | None = None

    @classmethod
    def checked(cls, **given: Any) -> "Settings":
        """Validate the values that are not None, and draw a seed if there is none."""
        values = {
            name: _CHECKS[name](_flag(name), value)
            for name, value in given.items()
            if value is not None
        }
        if "seed" not in values:
            values["seed"] = secrets.randbelow(2**31)
        settings = cls(**values)
        settings._check_combination()
        return settings

    def as_dict(self) -> dict[str, Any]:
        """Plain values, as JSON holds them."""
        return {**vars(self), "resolution": list(self.resolution)}

    def _check_combination(self) -> None:
        if self.epochs is not None and self.time_limit is not None:
            raise InputError("--epochs and --time-limit both set the length of a run; give one")
        if self.method == PLUS:
            self._refuse(PAPER_OPTIONS, "belongs to the paper's methods; add --method covns")
        else:
            self._refuse(["islands"], f"needs --method {PLUS}: the paper has one deme per task")
            if self.effort == "fast":
                raise InputError(f"--effort fast needs --method {PLUS}; lower --evaluations")
            if self.method != "covns" and self.migration not in (None, "none"):
                raise InputError(f"--method {self.method} has no migration; use --method covns")
        if self.effort == "fast":
            self._refuse(["epochs", "time_limit"], "cannot go with --effort fast; give one")

    def _refuse(self, names: Iterable[str], reason: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{_flag(name)} {reason}")


def whole_number(flag: str, value: Any, least: int = 1) -> int:
    """`value` as an int, if it is a whole number from `least` up that fits 64 bits."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{flag} must be a whole number, {least} or more, not {value!r}")
    if int(value) >= 2**63:
        raise InputError(f"{flag} must be below 2**63, not {value!r}")
    return int(value)


def real_number(flag: str, value: Any, *, zero: bool = False, most: float = math.inf) -> float:
    """`value` as a float, if it is finite, above 0 (or 0, where allowed) and at most `most`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and (number > 0 or (zero and number == 0)) and number <= most):
        bounds = ("0 or more" if zero else "above 0") + (f", at most {most:g}" * (most < math.inf))
        raise InputError(f"{flag} must be a finite number, {bounds}, not {value!r}")
    return number


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _one_of(flag: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not {value!r}")
    return value


def _resolutions(flag: str, value: Any) -> tuple[float, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    values = tuple(
        real_number(flag, each, zero=True, most=1e9) for each in (value if several else [value])
    )
    if not values or len(set(values)) < len(values):
        raise InputError(f"{flag} needs one or more values, all different, not {value!r}")
    return values


_CHECKS: dict[str, Any] = {
    "seed": lambda flag, value: whole_number(flag, value, least=0),
    "method": lambda flag, value: _one_of(flag, value, METHODS),
    "effort": lambda flag, value: _one_of(flag, value, EFFORTS),
    "epochs": whole_number,
    "time_limit": real_number,
    "migration": lambda flag, value: _one_of(flag, value, MIGRATIONS),
    "resolution": _resolutions,
    "islands": whole_number,
    "workers": whole_number,
    "deme_size": whole_number,
    "evaluations": whole_number,
    "freq_migr": lambda flag, value: real_number(flag, value, most=1),
    "prop": lambda flag, value: real_number(flag, value, most=1),
    "align": lambda flag, value: _one_of(flag, value, ALIGNMENTS),
}
