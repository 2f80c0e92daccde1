import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from covns_islands.results.report.run import write_report
from tests.results.builders import awkward_result, grouped, result_of, sequence


class Page(HTMLParser):
    def __init__(self, result, folder, title="title"):
        super().__init__()
        self.path = folder / "report.html"
        write_report(result, self.path, title)
        self.tags, self.links, self.texts = [], [], []
        self.feed(self.path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    return Page(awkward_result(), tmp_path_factory.mktemp("page"), "</title><script>")


def test_names_stay_text(awkward):
    assert awkward.tags.count("script") == 1
    assert {"<script>alert(1)</script>", "$x$", "東京", "a/b\\c"} <= set(awkward.texts)


def test_the_page_holds_its_figures_and_refers_to_nothing_outside(awkward):
    assert awkward.tags.count("svg") == 4
    assert all(link.startswith(("#", "data:")) for link in awkward.links)
    assert not re.search(r"url\((?!#)|@import", awkward.path.read_text(encoding="utf-8"))


def test_every_tasks_q_is_shown(awkward):
    assert {f"{task.modularity:.6f}" for task in awkward_result().tasks} <= set(awkward.texts)


def test_one_quick_task_says_what_it_lacks(tmp_path):
    task = grouped("only", ["ab", "c"], stability=np.nan)
    page = Page(result_of(replace(task, history=task.history[-1:])), tmp_path)
    text = " ".join(page.texts)
    for sentence in ("did not measure stability", "no curves", "No migrants"):
        assert sentence in text
    assert "nan" not in page.texts


@pytest.mark.filterwarnings("error")
def test_empty_and_weightless_graphs_have_a_report(tmp_path):
    assert "This graph has no nodes." in Page(sequence([], ["a", "b"], []), tmp_path).texts


def test_the_page_does_not_grow_with_the_number_of_communities(tmp_path):
    sizes = []
    for nodes in (1_000, 8_000):
        pairs = np.arange(nodes).reshape(-1, 2).tolist()
        sizes.append(Page(sequence(pairs, pairs), tmp_path).path.stat().st_size)
    assert sizes[1] < 1.1 * sizes[0]


@pytest.mark.system
def test_a_browser_shows_the_page_and_follows_a_community(awkward):
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "this test needs chromium on PATH"
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        requests, troubles = [], []
        page.on("request", lambda request: requests.append(request.url))
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda trouble: troubles.append(trouble))
        page.goto(awkward.path.as_uri())

        expect(page.locator("h1")).to_have_text("</title><script>")
        expect(page.locator("#across svg").get_by_text("東京", exact=True)).to_be_visible()
        block = page.locator('#across [data-ids="0"]').first
        block.hover()
        expect(page.locator('#across [data-ids="1"]').first).to_have_class("faded")
        expect(block).not_to_have_class("faded")

        expect(page.locator("#task-1")).to_be_hidden()
        page.get_by_role("link", name="$x$").click()
        expect(page.locator("#task-1")).to_be_visible()

        for width in (1280, 400):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (requests, troubles) == ([awkward.path.as_uri()], [])
