"""The public surface as lines of text: `python -m tests.released.surface > surface-COMMIT.txt`.

A line is one thing that a user's program may rely on. No line may mention what a later release is
free to add to, or an addition would read as a removal.
"""

import contextlib
import inspect
import io
import json
import tempfile
from importlib import import_module

import numpy as np

import covns_islands as ci
from covns_islands import cli, engine
from covns_islands.results import figures

TABLES = ("memberships", "summary", "events", "moves", "migrations", "transfers")
REPORTS = (
    "run g.csv --planted p.csv --seed 1 --epochs 1 --method covns -o r.h5",
    "inspect g.csv",
    "score g.csv p.csv",
    "study g.csv --runs 2 --evaluations 600 --seed 1 -o s.h5",
    "merge s.h5",
)


def surface():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return {*_names(), *_flags(), *_json_keys(), *_attributes()}


def _names():
    for module in (ci, engine, figures):
        for name in module.__all__:
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))


def _described(path, value):
    yield path
    if inspect.isclass(value) and issubclass(value, BaseException):
        yield from (f"{path} is a {base.__name__}" for base in value.__mro__[1:])
    elif inspect.isclass(value):
        yield from _parameters(path, value) if value is not engine.Deme else ()
        ours = [base for base in value.__mro__ if base.__module__.startswith(ci.__name__)]
        for name in filter(_is_public, {name for base in ours for name in vars(base)}):
            yield from _described(f"{path}.{name}", getattr(value, name))
    elif inspect.isroutine(value) and callable(value):
        yield from _parameters(path, value)


def _parameters(path, function):
    for at, each in enumerate(inspect.signature(function).parameters.values()):
        if _is_public(each.name):
            yield f"{path}({each.name}=)"
            if each.kind is not each.KEYWORD_ONLY:
                yield f"{path}({each.name}) is argument {at}"
            if each.default is not each.empty:
                yield f"{path}({each.name}) defaults to {each.default!r}"


def _flags():
    for command in cli.COMMANDS:
        parser = cli._parser(command)
        import_module(f"covns_islands.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.metavar or action.dest]:
                yield f"covns {command} {flag}" + " (no value)" * (action.nargs == 0)
                yield from (f"covns {command} {flag} {each}" for each in action.choices or ())


def _json_keys():
    shape = "--graphs 5 --nodes 40 --communities 4 --seed 1"
    assert cli.main(f"generate drift {shape} -o g.csv --planted p.csv --quiet".split()) == 0
    for words in map(str.split, REPORTS):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            assert cli.main([*words, "--json", "--quiet"]) == 0
        yield from _keys(f"covns {words[0]} --json: ", json.loads(output.getvalue()))


def _keys(path, value):
    if isinstance(value, dict):
        for key, each in value.items():
            yield path + key
            yield from _keys(f"{path}{key}.", each)
    elif isinstance(value, list):
        for each in value:
            yield from _keys(path, each)


def _attributes():
    result = ci.solve(ci.generate("oi", seed=1), method="covns", seed=1, epochs=2)
    samples = {
        "result": result,
        "task": result[0],
        "graph": result[0].graph,
        "event": result.events[0],
        "move": result.moves[0],
    }
    for kind, sample in samples.items():
        for name in filter(_is_public, dir(sample)):
            yield f"{kind}.{name}"
            if isinstance(value := getattr(sample, name), np.ndarray):
                yield from (f"{kind}.{name}[{field!r}]" for field in value.dtype.names or ())
    yield from (f"result.settings[{name!r}]" for name in result.settings)
    yield from (f"task.table()[{column!r}]" for column in result[0].table())
    for table in TABLES:
        yield from (f"result.table({table!r})[{column!r}]" for column in result.table(table))
    outcome = inspect.signature(engine.evolve_islands).return_annotation.__args__[0]
    yield from (f"outcome.{name}" for name in inspect.signature(outcome).parameters)


def _is_public(name):
    return not name.startswith("_")


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
