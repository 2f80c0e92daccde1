import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covns_islands.graphs.formulas import guard, unguard


@pytest.mark.parametrize("name", ["=1+1", "+44", "-a", "@home", "\tx", "\rx", "'=x", "-1+1", "-"])
def test_a_formula_is_guarded(name):
    assert guard(name) == "'" + name


@pytest.mark.parametrize("name", ["a=b", "-1", "-2.5", "'t Zandt", "'-1", "'", ""])
def test_other_names_are_left_alone(name):
    assert guard(name) == unguard(name) == name


@settings(derandomize=True, database=None, max_examples=300)
@given(st.text("'=+-@\t\r\n1.a", max_size=5))
def test_every_name_comes_back(name):
    assert unguard(guard(name)) == name
