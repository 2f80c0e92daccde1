"""The report in a real browser, offline. Any request, error or dialog fails a test."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from covns_islands.results.report.run import write_report
from tests.results.builders import AWKWARD, awkward_result, result_of, sequence

pytestmark = pytest.mark.system

# d moves from #0 to #1, is absent, and returns. x arrives.
STORY = ["abcdj", "efg"], ["abcj", "defgx"], ["abcj", "efgx"], ["abcj", "defgx"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need chromium on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    page, path = browser.new_page(offline=True), tmp_path / "report.html"
    requests, troubles = [], []
    page.on("request", lambda request: requests.append(request.url))
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda trouble: troubles.append(trouble))

    def open_report(result, title="title"):
        write_report(result, path, title)
        page.goto(path.as_uri())
        expect(page.locator("#search")).to_be_enabled(timeout=60_000)
        return page

    yield open_report
    page.close()
    assert (requests, troubles) == ([path.as_uri()], [])


def find(page, text):
    page.locator("#search").fill(text)
    page.keyboard.press("Enter")


def circle(page, name):
    return page.locator("#network circle", has_text=re.compile(f"^{name}\\s"))


def test_the_slider_recolours_a_node_in_its_place(opened):
    page = opened(sequence(*STORY))
    a, d, e = (circle(page, name) for name in "ade")
    place = d.get_attribute("cx")
    assert d.get_attribute("fill") == a.get_attribute("fill") != e.get_attribute("fill")
    page.locator("#slider").fill("1")
    expect(page.locator("#task-name")).to_have_text("t1")
    assert (d.get_attribute("fill"), d.get_attribute("cx")) == (e.get_attribute("fill"), place)
    expect(page.locator("#network .moved")).to_have_text(["d in #1"])
    page.locator("#slider").press("ArrowRight")
    expect(d).to_have_attribute("r", "0")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#task-name")).to_have_text("t3")


def test_a_name_gives_its_communities_its_stability_and_its_path(opened):
    result = sequence(*STORY)
    page = opened(result)
    find(page, "D")
    stability = [f"{result[at].stability[result[at].nodes.index('d')]:.2f}" for at in (0, 1, 3)]
    rows = [f"t0#0{stability[0]}", f"t1#1{stability[1]}", "t2absent", f"t3#1{stability[2]}"]
    expect(page.locator("#panel tbody tr")).to_have_text(rows)
    page.get_by_role("link", name="See its path").click()
    dots = page.locator(".trail circle").all()
    for dot, (task, community) in zip(dots, [(0, 0), (1, 1), (3, 1)], strict=True):
        block = page.locator(f'#across svg [data-task="{task}"][data-ids="{community}"]')
        inner, outer = dot.bounding_box(), block.bounding_box()
        assert outer["x"] < inner["x"] + inner["width"] / 2 < outer["x"] + outer["width"]
        assert outer["y"] < inner["y"] < outer["y"] + outer["height"]
    expect(page.locator(".trail .skipped")).to_have_count(1)

    find(page, "zebra")
    expect(page.locator("#matches")).to_have_text("Nothing here has that name.")
    find(page, "x")
    expect(page.locator("#task-name")).to_have_text("t1")


def test_a_community_gives_its_members_and_who_joined_and_left(opened):
    page = opened(sequence(*STORY))
    page.locator('#across svg [data-task="1"][data-ids="1"]').click()
    assert sorted(page.locator("#panel .members .node").all_inner_texts()) == list("defgx")
    expect(page.locator("#panel .joined li")).to_have_text(["from #0 d", "new to the graph x"])
    find(page, "#0")
    expect(page.locator("#panel .left li")).to_have_text(["to #1 d"])
    expect(page.locator('#across svg [data-ids="1"]').first).to_have_class("faded")
    page.locator("#panel .left .node").click()
    expect(page.locator("#panel h3")).to_have_text("d")
    page.get_by_role("button", name="All communities").click()
    expect(page.locator("#panel h3")).to_have_text("2 communities")


def test_the_picture_zooms_pans_and_picks_a_node(opened):
    page = opened(result_of(sequence(*STORY)[0]))
    expect(page.locator("#slider")).to_be_hidden()
    circle(page, "f").click()
    expect(page.locator("#panel h3")).to_have_text("f")
    page.get_by_role("button", name="Zoom in").click()
    page.get_by_role("button", name="Zoom in").click()
    circle(page, "f").hover()
    before = circle(page, "f").bounding_box()
    page.mouse.down()
    page.mouse.move(before["x"] + before["width"] / 2, before["y"] + before["height"] / 2 + 30)
    page.mouse.up()
    assert circle(page, "f").bounding_box()["y"] == pytest.approx(before["y"] + 30, abs=2)
    expect(page.locator("#panel h3")).to_have_text("f")


def test_a_large_graph_shows_communities_that_open(opened):
    groups = [range(4000), range(4000, 7000), [7000]]
    page = opened(sequence(groups, groups))
    expect(page.locator("#network circle")).to_have_text(["#0: 4,000 nodes", "#1: 3,000 nodes"])
    page.locator('#network [data-id="1"]').click()
    # A path's ends are its weakest nodes.
    leaders = [f"{node} in #1" for node in range(4001, 4025)]
    expect(page.locator("#network .members circle")).to_have_text(leaders)
    find(page, "6999")
    expect(circle(page, "6999")).to_be_in_viewport()
    find(page, "7000")
    expect(page.locator("#panel tbody .chip")).to_have_text(["#2", "#2"])


def test_names_stay_text_and_the_page_fits_a_phone(opened):
    page = opened(awkward_result(), "</title><script>")
    expect(page.locator("h1")).to_have_text("</title><script>")
    expect(page.locator("#across svg").get_by_text("東京", exact=True)).to_be_visible()
    for name in set(AWKWARD) - {"two\nlines", "carriage\rreturn"}:
        find(page, name)
        assert page.locator("#panel h3").text_content() == name
    find(page, "ελλαδα")
    expect(page.locator("#panel h3")).to_have_text("Ελλάδα")

    block = page.locator('#across [data-ids="0"]').first
    block.hover()
    expect(page.locator('#across [data-ids="1"]').first).to_have_class("faded")
    expect(block).not_to_have_class("faded")

    expect(page.locator("#task-1")).to_be_hidden()
    page.get_by_role("link", name="$x$").click()
    expect(page.locator("#task-1")).to_be_visible()
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert 300 < page.locator("#network").bounding_box()["width"] < width


def test_graphs_with_no_nodes_can_be_stepped_through(opened):
    page = opened(sequence([], ["a", "b"], []))
    for task, heading in (("1", "2 communities"), ("2", "0 communities")):
        page.locator("#slider").fill(task)
        expect(page.locator("#panel h3")).to_have_text(heading)
