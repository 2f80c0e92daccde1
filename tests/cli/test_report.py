import pytest

from covns_islands.cli import main
from covns_islands.study.hdf5 import load_study
from covns_islands.study.tables import tables
from tests.results.builders import sequence


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sequence(["abc", "de"]).save("result.h5")
    return tmp_path


def test_an_existing_page_needs_force(folder):
    page = folder / "out.html"
    page.write_text("precious")
    assert main(["report", "result.h5", "-o", "out.html"]) == 2
    assert page.read_text() == "precious"
    assert main(["report", "result.h5", "-o", "out.html", "--force", "--title", "A & B"]) == 0
    assert "<h1>A &amp; B</h1>" in page.read_text(encoding="utf-8")


def test_a_result_cannot_be_replaced_by_its_report(capsys):
    assert main(["report", "result.h5", "-o", "result.h5", "--force"]) == 2
    assert "end the name in .html" in capsys.readouterr().err


def test_a_studys_page_has_its_tables_and_curves(folder):
    (folder / "in.csv").write_text("task,source,target\n<b>,1,2\n<b>,3,4\n<b>,4,5\n")
    study = "study in.csv --methods covns,svns --runs 2 --evaluations 100 --seed 1 -o study.h5"
    assert main(study.split()) == 0
    assert main(["report", "study.h5", "-o", "out.html"]) == 0
    page = (folder / "out.html").read_text(encoding="utf-8")
    found = tables(load_study("study.h5")).values()
    assert page.count("<thead>") == len(found)
    assert all(cell in page for table in found for row in table.rows for cell in row[1:])
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert page.count("<svg") == 1


def test_attributes_describe_the_communities(folder):
    (folder / "people.csv").write_text(
        "node,name,coin,grade\na,Al,h,3\nb,Bo,t,3\nd,Di,h,4\ne,Ed,t,4\n"
    )
    assert main(["report", "result.h5", "-o", "out.html", "--attributes", "people.csv"]) == 0
    page = (folder / "out.html").read_text(encoding="utf-8")
    for text in "mostly grade 3 (67%)", "mostly grade 4 (100%)", "<bdi>Bo</bdi>", "lack 1 of the 5":
        assert text in page
