import logging

import pytest


@pytest.fixture
def notes(caplog, monkeypatch):
    """What the package logs. The command line reroutes its logger, so this puts it back."""
    monkeypatch.setattr(logging.getLogger("covns_islands"), "propagate", True)
    caplog.set_level(logging.INFO, "covns_islands")
    return caplog
