"""Text tables as people save them."""

import csv
import io
from collections import Counter

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from covns_islands import InputError
from tests.graphs.builders import arcs

CLEAN = "source,target,weight\nZürich,São Paulo,1234.5\nNA,01001,2\nZürich,NA,0.25\n"
ROWS = CLEAN.partition("\n")[2]
ARCS = {("Zürich", "São Paulo"): 1234.5, ("NA", "01001"): 2, ("Zürich", "NA"): 0.25}
QUOTED = "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines())
SPACED = 'Zürich "São Paulo" 1234.5\nNA 01001 2\nZürich NA 0.25\n'

SAVED = {
    "clean": CLEAN,
    "no header": ROWS,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "title above no header": "Flows\n" + ROWS,
    "header after a hash": "#node1\tnode2\tweight\n" + ROWS.replace(",", "\t"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, no header": ROWS.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands spaces": CLEAN.replace("1234", "1\u00a0234"),
    "bars": CLEAN.replace(",", "|"),
    "quoted": QUOTED,
    "quoted and padded": QUOTED.replace(",", " , "),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "separate accents": CLEAN.replace("ü", "u\u0308", 1),
    "no-break space": CLEAN.replace("o P", "o\u00a0P"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": "source,target,weight\n" + ROWS.replace("\n", ",\n"),
    "title": "Flows from origin to destination\n\n" + CLEAN,
    "padded title": "Flows,,\n,,\nExported,today,\n" + CLEAN,
    "footnotes": CLEAN + "Source: IRS, 2020\nin tonnes\n",
    "padded footnote": CLEAN + ",,\nFigures are rounded,,\n",
    "starred footnote": CLEAN + "* in tonnes\n",
    "separator line": "sep=,\n" + CLEAN,
    "comments": "# flows\n% more\n" + CLEAN + "# the end\n",
    "commented header": "# source, target, weight\n" + ROWS,
    "other words": "Count (tonnes),TO,From\n1234.5,São Paulo,Zürich\n2,01001,NA\n.25,NA,Zürich\n",
    "numbered pair": "gene1,gene2,weight\n" + ROWS,
    "letters": "u,v,w\n" + ROWS,
    "index column": ",source,target,weight\n" + "".join(f"7,{x}\n" for x in ROWS.splitlines()),
    "spaces": "% asym\n" + SPACED.replace("NA ", "  NA \t") + "# done\n",
    "spaces and remarks": SPACED.replace("\n", " # checked\n"),
    "R's row names": '"from" "to" "weight"\n'
    + "".join(f'"{at}" {line}\n' for at, line in enumerate(SPACED.splitlines(), 1)),
    "SNAP": "# Nodes: 4\n# FromNodeId\tToNodeId\tWeight\n" + ROWS.replace(",", "\t"),
    "networkx": "".join(f"{u}\t{v}\t{{'weight': np.float64({w})}}\n" for (u, v), w in ARCS.items()),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_gives_the_same_graph(one, form):
    graph = one(SAVED[form])
    assert arcs(graph) == ARCS
    assert graph.nodes == ["Zürich", "NA", "São Paulo", "01001"]


def test_a_file_in_two_encodings_is_refused(one):
    with pytest.raises(InputError, match="is not UTF-8, and in Windows-1252 has"):
        one(CLEAN.encode().replace("ã".encode(), b"\xe3"))


def test_another_code_page_must_be_named(one):
    names = ["Київ", "Житомир"]
    data = f"source,target\n{','.join(names)}\n".encode("cp1251")
    with pytest.raises(InputError, match="encoding="):
        one(data)
    assert one(data, encoding="cp1251").nodes == names


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("names", [["€", "$"], ["v1é", "v2é"], ["Ünal", "Öz"]])
def test_text_that_is_no_prose_keeps_its_encoding(one, names, encoding):
    assert one(f"from;to;amount\n{';'.join(names)};2,0 €\n".encode(encoding)).nodes == names


def test_a_word_on_encodings_in_the_text_decides_nothing(one):
    assert one("# encoding: cp1252\nfrom,to\nZürich,Bern\n").nodes == ["Zürich", "Bern"]


def test_utf_16_with_no_mark_must_be_named(one):
    with pytest.raises(InputError, match="utf-16-le"):
        one(CLEAN.encode("utf-16-le"))
    assert arcs(one(CLEAN.encode("utf-16-le"), encoding="utf-16-le")) == ARCS


def test_quotes_hold_separators_quotes_and_line_breaks(one):
    graph = one('source,target\n"a, b","say ""hi"""\n"two\nlines",5" disk\n')
    assert arcs(graph) == {("a, b", 'say "hi"'): 1, ("two\nlines", '5" disk'): 1}


@pytest.mark.parametrize(
    "last", ['b,c,"Dear all,\n\nsee you"', "*b,c,see you", "Note: b,c,see you"]
)
def test_a_last_row_that_looks_like_a_footnote_is_an_arc(one, last):
    assert one(f"from,to,text\na,b,hello\n{last}\n").arcs == 2


def test_names_with_spaces_do_not_make_space_the_separator(one):
    assert one("New York,Los Angeles\nLos Angeles,New York\n").nodes == ["New York", "Los Angeles"]


def test_numbers_may_be_separated_by_tabs_and_spaces_alike(one):
    assert arcs(one("% asym\n1 2\t5\n2 3\t6\n")) == {("1", "2"): 5, ("2", "3"): 6}


def test_column_words_among_the_rows_are_nodes(one):
    assert one("the of\nof a\nfrom to\nto the\n").arcs == 4


def test_decimal_commas_do_not_make_comma_the_separator(one):
    assert arcs(one("1 2 0,5\n2 3 1,25\n")) == {("1", "2"): 0.5, ("2", "3"): 1.25}


@pytest.mark.parametrize(
    "text", ["source,target\n#a,#b\n#b,c\n", "#a\t#b\n#b\t#a\n", "#a #b\n#b #a"]
)
def test_hashtags_are_names(one, text):
    graph = one(text)
    assert graph.arcs == 2
    assert graph.nodes[:2] == ["#a", "#b"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("\n# nothing\n", "holds no rows"),
        ("source,target\n", "header but no rows"),
        ("source\na\nb c\nd\n", "separator=|format="),
        (CLEAN + "\na,b\n", "line 6: has 2 fields where the table has 3"),
        (CLEAN + "a,b,1,5\n", "line 5: has 4 fields.*put quotes"),
        ("source,target,weight\n1,2,1,5\n2,3,2,5\n", "line 2: has 4 fields"),
        ('source,target\na,"b\nc,d\n', "line 2: a quote opens"),
        ('source,target\na,b\nc,"d\n', "line 3: a quote opens"),
        ('source,target\na,"b\nc,"d\ne,f\n', "line 2: a quote opens"),
        ('source,target,weight\n"a\nb",c,1\n\n# note\nd,e,x\n', "line 6: the weight 'x'"),
        ("a;b\nb;c;d\ne\nf;a;g;h\n", "format='adjacency'"),
        ("1\t2\n" * 80 + "3 4\n", "line 81: .*separator='space'"),
        ("(1, 2)\n(2, 3)\n", "line 1: would be an arc from '.1'"),
        ("1: 2 3\n2: 1 3\n", "line 1: would be an arc from '1:'.*format='adjacency'"),
        ("1,2 3\n2,3 4\n", "would be an arc from '1' to '2 3'"),
        ("34\n1 2\n2 3\n", "line 1: has 1 field"),
        (bytes(range(256)), "binary"),
    ],
)
def test_a_broken_table_is_refused_at_its_line(read, text, cause):
    with pytest.raises(InputError, match=f"g.csv.*({cause})"):
        read(text)


CELLS = st.text('ab1 "#%,\n\t', min_size=1, max_size=3).map(lambda text: f"x{text}y")
LITTER = st.sampled_from(["", "", "\n", "  \n", "# a,b\n", '% "c\n', "{0}\n", "{0}{0}{0}\n"])


@settings(
    derandomize=True,
    database=None,
    max_examples=100,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.sampled_from(",;"), st.lists(st.tuples(CELLS, CELLS, LITTER), min_size=1, max_size=4))
def test_what_pythons_csv_writes_reads_back_among_litter_and_keeps_its_lines(one, separator, rows):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(["source", "target"])
    for source, target, litter in rows:
        writer.writerow([source, target])
        text.write(litter.format(separator))
    options = {"separator": separator, "split": "none"}
    assert arcs(one(text.getvalue(), **options)) == Counter(row[:2] for row in rows)
    line = text.getvalue().count("\n") + 1
    for fault in f"a{separator}", separator.join("abc"):
        with pytest.raises(InputError, match=f"line {line}: "):
            one(text.getvalue() + fault, **options)


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_comments_may_stand_among_the_rows(one, separator):
    text = "source,target,weight\r\na,b,1\r\n# May\r\nb,c,2\r\n%%June\r\nc,a,{}\r\n# c,d,1"
    text = text.replace(",", separator)
    assert arcs(one(text.format(3))) == {("a", "b"): 1, ("b", "c"): 2, ("c", "a"): 3}
    with pytest.raises(InputError, match="line 6: the weight -3"):
        one(text.format(-3))
