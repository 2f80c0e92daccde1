import runpy
import sys
from pathlib import Path

ROOT = Path(__file__).parents[3]


def test_the_script_prints_the_tables_of_the_docs_beside_the_papers_figures(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["reproduce_paper.py", "--runs", "2", "--families", "1"])
    monkeypatch.setattr(sys, "path", sys.path.copy())
    runpy.run_path(str(ROOT / "scripts/paper/reproduce.py"), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    titles = [line for line in lines if line.startswith("**")]
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    assert len(titles) == 6
    assert all(title in page for title in titles[:5])
    assert "(0.330)" in next(line for line in lines if line.startswith("| OI_50_8"))
