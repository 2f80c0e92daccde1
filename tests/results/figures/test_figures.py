from dataclasses import replace
from io import BytesIO
from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_mutual_info_score

import covns_islands as ci
from covns_islands.model.choice import Choice, Trial
from covns_islands.results import figures
from covns_islands.results.figures.colours import GREY, PALETTE
from tests.results.builders import (
    awkward_result,
    grouped,
    random_task,
    result_of,
    sequence,
    task_of,
)


def tick_names(axes):
    return [label.get_text() for label in axes.get_xticklabels()]


@pytest.mark.filterwarnings("ignore:Glyph", "ignore:Matplotlib currently")
@pytest.mark.parametrize("name", sorted(set(figures.__all__) - {"trials"}))  # It names no task.
def test_names_are_drawn_as_written_and_not_as_mathematics(name):
    keywords = {"flows": {"task": "$x$"}, "network": {"tasks": ["$x$"]}}
    figure = getattr(figures, name)(awkward_result(), **keywords.get(name, {}))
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
    names = tick_names(figures.alluvial(sequence(*[["ab"]] * 100), width=11).axes[0])
    assert (len(names), names[0], names[-1]) == (40, "t0", "t99")


def test_a_sweep_has_a_panel_for_each_resolution():
    result = result_of(*(grouped(f"{name}@{g}", ["ab"], g) for g in (1, 2) for name in "xy"))
    panels = [tick_names(axes) for axes in figures.alluvial(result).axes]
    assert panels == [["x@1", "y@1"], ["x@2", "y@2"]]


@pytest.mark.parametrize("resolution", [1, [1, 2]])
def test_layers_in_time_have_a_panel_for_each_layer(resolution):
    graphs = {f"{layer}{time}": ci.Graph("ab", [0], [1]) for layer in "xy" for time in "12"}
    for name, graph in graphs.items():
        graph.origin = graph.origin._replace(place=tuple(name))
    figure = figures.alluvial(ci.solve(graphs, resolution=resolution, effort="fast", seed=1))
    titles = [axes.get_title("left") for axes in figure.axes]
    swept = [f"Layer {layer}, resolution {value}" for value in (1, 2) for layer in "xy"]
    assert titles == (["Layer x", "Layer y"] if resolution == 1 else swept)


def test_the_network_keeps_a_nodes_place_and_gives_it_the_colour_of_its_tracked_id():
    result = sequence(["abcd", "efg"], ["gfed", "abc"])
    seen = []
    for axes, task in zip(figures.network(result).axes, result.tasks, strict=True):
        discs = axes.collections[-1]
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


def test_a_thinned_diagram_says_so_and_keeps_the_steps_that_change_most():
    classes, lunch, stray = ["abcd", "efgh"], ["abef", "cdgh"], ["abc", "defgh"]
    for start in 31, 32:
        story = [stray if at % 2 else classes for at in range(start)] + [lunch] * (99 - start)
        figure = figures.alluvial(sequence(*story), width=11)
        assert {f"t{start - 1}", f"t{start}"} <= set(tick_names(figure.axes[0]))
        half_leave = [classes] * start + [classes[:1]] * (99 - start)
        figure = figures.alluvial(sequence(*half_leave), width=11)
        assert {f"t{start - 1}", f"t{start}"} <= set(tick_names(figure.axes[0]))
    assert "40 of 99 tasks" in figure.get_suptitle()
    assert not figures.alluvial(sequence(*story[:5])).get_suptitle()


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("letter", "W東")
def test_long_labels_leave_the_alluvial_diagram_its_room(letter):
    groups = [[f"{letter * 90}{at}" for at in range(4)]]
    figure = figures.alluvial(
        replace(sequence(groups, groups), community_names={0: letter * 90}), width=8.5
    )
    figure.draw_without_rendering()
    assert figure.axes[0].get_position().width > 0.4


def test_flows_has_sources_as_rows_and_the_largest_community_first():
    graph = ci.Graph("abcde", [0, 2, 3, 0], [1, 0, 1, 4], [9, 2, 3, 1])
    result = result_of(task_of("t", graph, [0, 0, 1, 1, 1]))
    states = {node: {"state": "TX"} for node in "cd"}
    axes = figures.flows(result.with_attributes(states)).axes[0]
    assert axes.images[0].get_array().tolist() == [[None, 5], [1, None]]
    rows = [label.get_text() for label in axes.get_yticklabels()]
    assert (rows, tick_names(axes)) == (["#0: mostly TX (67%)", "#1: a, b"], ["#0", "#1"])


def test_allegiance_groups_the_nodes_by_their_commonest_community():
    result = sequence(["ad", "bce"], ["ad", "bce"], ["ade", "bc"])
    axes = figures.allegiance(result).axes[0]
    assert tick_names(axes) == [*"bcead"]
    np.testing.assert_allclose(axes.images[0].get_array(), result.allegiance([*"bcead"]))


def test_similarity_is_the_ami_on_the_common_nodes():
    spans = range(30), range(39, 9, -1), range(35, 60)
    result = result_of(*(random_task(str(at), span, at) for at, span in enumerate(spans)))
    values = figures.similarity(result).axes[0].images[0].get_array()
    labels = ([task.membership[node] for node in range(10, 30)] for task in result.tasks[:2])
    assert values[0, 1] == values[1, 0] == pytest.approx(adjusted_mutual_info_score(*labels))
    assert values[0, 2] is np.ma.masked


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["flows", "allegiance", "similarity"])
def test_graphs_without_nodes_or_weight_can_be_drawn(name):
    for result in sequence([]), sequence(["a", "b"], []):
        image = BytesIO()
        getattr(figures, name)(result).savefig(image, format="png", dpi=20)
        assert image.tell()


@pytest.fixture(scope="module")
def crowded():
    """Many tasks with long names, and many communities of uneven sizes."""
    nodes = [f"Municipality {number}" for number in range(150)]
    tasks = [
        random_task(f"Household survey, wave {wave}", nodes, wave, communities=25)
        for wave in range(24)
    ]
    trials = [
        Trial(
            "none",
            1.4**at,
            coupling,
            communities=1000 * at,
            score=0.3 + at / 1000,
            chosen=at == coupling,
        )
        for at in range(2, 22)
        for coupling in (0, 5)
    ]
    result = result_of(*tasks, migrations=[(at, at + 1, 10.0**-at) for at in range(6)])
    return replace(result, choice=Choice(trials=trials))


def test_the_trials_are_drawn_against_each_setting_that_varied_and_the_choice_is_ringed(crowded):
    def titles(trials):
        figure = figures.trials(replace(crowded, choice=Choice(trials=trials)))
        return [axes.get_xlabel() for axes in figure.axes], figure

    assert titles(crowded.choice.trials)[0] == ["resolution", "coupling"]
    labels, figure = titles(
        [trial for trial in crowded.choice.trials if trial.resolution == 1.4**5]
    )
    assert (labels, tick_names(figure.axes[0])) == (["coupling"], ["0", "5"])
    assert figure.axes[0].lines[-1].get_xydata().tolist() == [[1, 0.305]]
    on_part = [Trial("none", at, 0, score=at / 10, graphs=4) for at in (1, 2)]
    figure = titles([*on_part, Trial("none", 1, 0, score=0.9, graphs=30, chosen=True)])[1]
    assert [line.get_ydata().tolist() for line in figure.axes[0].lines[1:]] == [[0.1, 0.2], [0.1]]
    assert titles([])[1].lack


@pytest.mark.parametrize("name", figures.__all__)
def test_at_a_columns_width_all_text_is_legible_apart_and_inside(crowded, name, monkeypatch):
    figure, boxes = getattr(figures, name)(crowded), []

    def measure(text, renderer):
        if text.get_visible() and text.get_text():
            assert text.get_fontsize() >= 6
            boxes.append((text.get_text(), text.get_window_extent(renderer).padded(-0.5)))

    monkeypatch.setattr(Text, "draw", measure)
    figure.draw_without_rendering()
    assert figure.get_figwidth() == 3.5 and len(boxes) > 10
    assert not [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]
    assert all(figure.bbox.contains(*corner) for _, box in boxes for corner in box.corners())


# From linear RGB to what is seen with full protanopia and deuteranopia (Machado et al. 2009).
@pytest.mark.parametrize(
    "vision",
    [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    ],
)
def test_colour_blind_readers_can_tell_the_colours_apart(vision):
    linear = np.array([to_rgb(colour) for colour in (*PALETTE, GREY)]) ** 2.2
    seen = np.clip(linear @ np.transpose(vision), 0, 1) ** (1 / 2.2)
    assert pdist(seen).min() > 0.1
