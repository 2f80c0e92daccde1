from io import BytesIO

import numpy as np
import pytest
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from covns_islands.results import figures
from tests.results.builders import awkward_result, grouped, result_of, sequence


def tick_names(axes):
    return [label.get_text() for label in axes.get_xticklabels()]


@pytest.mark.filterwarnings("ignore:Glyph", "ignore:Matplotlib currently")
@pytest.mark.parametrize("name", figures.__all__)
def test_names_are_drawn_as_written_and_not_as_mathematics(name):
    figure = getattr(figures, name)(awkward_result())
    # Read as mathematics, one of the names would not parse.
    figure.savefig(BytesIO(), format="png", dpi=30)
    dollars = [text for text in figure.findobj(Text) if "$" in text.get_text()]
    assert dollars
    assert not any(text.get_parse_math() for text in dollars)


def test_the_alluvial_diagram_draws_the_chosen_tasks_to_scale():
    result = sequence(["abcde", "fg"], ["abcdefg"], ["abcd", "efg"])
    (axes,) = figures.alluvial(result, ["t2", 0]).axes
    assert tick_names(axes) == ["t2", "t0"]
    heights = [block.get_height() for block in axes.findobj(Rectangle) if block.get_gid()]
    assert heights == [4, 3, 5, 2]


def test_a_long_family_is_thinned_but_keeps_both_ends():
    names = tick_names(figures.alluvial(sequence(*[["ab"]] * 100)).axes[0])
    assert (len(names), names[0], names[-1]) == (40, "t0", "t99")


def test_a_sweep_has_a_panel_for_each_resolution():
    result = result_of(*(grouped(f"{name}@{g}", ["ab"], g) for g in (1, 2) for name in "xy"))
    panels = [tick_names(axes) for axes in figures.alluvial(result).axes]
    assert panels == [["x@1", "y@1"], ["x@2", "y@2"]]


def test_the_network_keeps_a_nodes_place_and_gives_it_the_colour_of_its_tracked_id():
    result = sequence(["abcd", "efg"], ["gfed", "abc"])
    seen = []
    for axes, task in zip(figures.network(result).axes, result.tasks, strict=True):
        discs = axes.collections[1]
        looks = zip(discs.get_offsets().tolist(), discs.get_facecolor().tolist(), strict=True)
        seen.append(dict(zip(task.nodes, looks, strict=True)))
    assert all(seen[0][node] == seen[1][node] for node in "abcefg")
    assert seen[0]["d"][0] == seen[1]["d"][0]
    assert seen[0]["d"][1] == seen[0]["a"][1] != seen[1]["d"][1] == seen[1]["e"][1]


def test_convergence_ends_at_each_tasks_q():
    result = sequence(["abc", "de"], ["ab", "cd", "ef"])
    curves = figures.convergence(result).axes[0].collections[0].get_segments()
    assert [tuple(curve[-1]) for curve in curves] == [(0.9, t.modularity) for t in result.tasks]


def test_the_heat_map_has_senders_as_rows_and_blanks_for_pairs_that_never_met():
    tasks = [grouped(name, ["ab"]) for name in "xyz"]
    result = result_of(*tasks, migrations=[(0, 2, 0.25), (0, 2, 0.5), (1, 0, 0.0)])
    gain, sent = (axes.collections[0].get_array() for axes in figures.migration(result).axes)
    assert gain[0, 2] == 0.75
    assert sent.tolist() == [[None, None, 2], [1, None, None], [None] * 3]


def test_a_heat_map_of_many_tasks_sums_blocks():
    tasks = [grouped(str(at), ["ab"]) for at in range(130)]
    result = result_of(*tasks, migrations=[(at, 129 - at, 0.1) for at in range(130)])
    sent = figures.migration(result).axes[1].collections[0].get_array()
    assert (sent.shape, np.sum(sent)) == ((44, 44), 130)
