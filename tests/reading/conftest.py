import warnings
from pathlib import Path

import pytest

import covns_islands as ci


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty working folder, in which an unexpected warning fails the test."""
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ci.InputWarning)
        yield tmp_path


@pytest.fixture
def read():
    """The graphs of a file with this content."""

    def read(content, name="g.csv", **options):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return ci.read(name, **options)

    return read


@pytest.fixture
def one(read):
    """The only graph of a file with this content."""

    def one(*arguments, **options):
        (graph,) = read(*arguments, **options).values()
        return graph

    return one
