"""The examples in the README and under docs/ run as they are written."""

from pathlib import Path

import pytest

from tests.launching import ROOT, python, run
from tests.manual import examples

pytestmark = pytest.mark.usefixtures("scratch")

PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_an_empty_folder(page, shell_environment):
    ended = run(python("-m", "tests.manual", page), env=shell_environment, expect=None)
    assert ended.returncode == 0, ended.stderr


@pytest.mark.parametrize(
    ("language", "code", "error"),
    [("python", "1 / (word == 'no')", 'page.md", line 11'), ("sh", "false | cat\ntrue", "failed")],
)
def test_a_broken_example_fails_its_page(language, code, error):
    blocks = [
        ("python", "word = 'yes'"),
        ("console", "exit 1"),
        ("sh", "touch reached"),
        (language, code),
    ]
    Path("page.md").write_text("".join(f"```{kind}\n{text}\n```\n" for kind, text in blocks))
    assert error in run(python("-m", "tests.manual", "page.md"), expect=1).stderr
    assert Path("reached").exists()
