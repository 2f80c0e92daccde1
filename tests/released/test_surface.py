"""What a release offered stays on offer. The lists beside this file are never written again."""

from pathlib import Path

from tests.released.surface import surface


def test_nothing_of_a_released_surface_is_gone():
    lists = Path(__file__).parent.glob("surface-*.txt")
    released = {line for each in lists for line in each.read_text().splitlines()}
    assert "covns_islands.solve(seed=)" in released
    assert sorted(released - surface()) == []
