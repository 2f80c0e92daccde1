import networkx as nx
import pytest

from covns_islands import InputError
from tests.graphs.builders import arcs, networkx_arcs, random_networkx

ARCS = {("a", "b"): 1.5, ("b", "b"): 2, ("c", "a"): 3}


@pytest.mark.parametrize("nodes", [5, 90])
@pytest.mark.parametrize("form", [{}, {"index_label": "id"}, {"index_label": False, "sep": " "}])
def test_a_matrix_that_pandas_wrote_reads_back(one, form, nodes):
    source = random_networkx(nodes=nodes)
    graph = one(nx.to_pandas_adjacency(source).to_csv(**form))
    assert (graph.nodes, arcs(graph)) == (list(source), networkx_arcs(source))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Flows\n\n;c;a;b\na;;;1,5\nb;0;-;2\nc;0;3;0\n", {}),
        ("from/to,A,B,C,\na,0,1.5,0,\nb,0,2,0,\nc,3,0,0,\n", {}),
        (",a,b,c,Total\na,0,1.5,0,1.5\nb,0,2,0,2\nc,3,0,0,3\nTotal,3,3.5,0,6.5\n", {}),
        ("a,b,c\n0,1.5,0\n0,2,0\n3,0,0\n", {"format": "matrix"}),
    ],
)
def test_rows_match_columns_by_label(one, text, options):
    graph = one(text, **options)
    assert (graph.nodes, arcs(graph)) == (list("abc"), ARCS)


def test_labels_may_have_separate_accents(one):
    assert arcs(one(",e\u0301,o\u0308\ne\u0301,0,5\no\u0308,0,0\n")) == {("é", "ö"): 5}


def test_labels_may_be_numbers_or_column_words(one):
    assert arcs(one(",1,2\n1,0,5\n2,0,0\n")) == {("1", "2"): 5}
    assert arcs(one(",from,to\nfrom,0,5\nto,0,0\n")) == {("from", "to"): 5}


@pytest.mark.parametrize("text", [",a,b\na,1,2\nb,2,0\n", ",a,b\na,1,2\nb,0,0\n"])
def test_an_undirected_matrix_may_be_whole_or_a_triangle(one, text):
    assert arcs(one(text, undirected=True)) == {("a", "a"): 2, ("a", "b"): 2, ("b", "a"): 2}


def test_a_bare_square_of_numbers_must_be_settled(one):
    text = "0 1 1\n1 0 2\n1 3 0\n"
    with pytest.raises(InputError, match="could be a matrix; pass format='matrix'"):
        one(text)
    assert arcs(one(text, format="matrix"))["3", "2"] == 3
    assert arcs(one(text, format="edges"))["1", "0"] == 2


def test_a_missing_row_is_noted(one, notes):
    assert one(",a,b,c\na,0,1,1\nb,1,0,0\n").nodes == list("abc")
    assert "1 node in only the rows or only the columns" in notes.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",a,b\na,0,1\nb,x,0\n", "line 3: the weight 'x'"),
        (",a,b\na,0,1\nb,-1,0\n", "line 3: the weight -1 is negative"),
        (",a,b,a\na,0,1,1\nb,1,0,0\n", "label 'a' .* repeated"),
        (",a,b,Total\na,0,1,9\nb,1,0,1\n", "does not add up"),
    ],
)
def test_a_bad_matrix_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
