import io

from covns_islands.results.summary import closing_table


def test_the_table_can_be_printed_in_an_ascii_locale(monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    tasks = [{"name": "année", "modularity": 0.5}, {"name": "a\nb", "modularity": 0.25}]
    run = {"search_seconds": 1, "method": "covns", "seed": 7, "stop_reason": "epochs"}
    assert closing_table({"tasks": tasks, **run}).splitlines() == [
        "task             Q",
        r"ann\xe9e  0.500000",
        r"'a\nb'    0.250000",
        "mean Q 0.375000 after 1.00 s of search (covns, seed 7, stopped on epochs)",
    ]
