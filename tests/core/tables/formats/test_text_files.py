"""Text as people save and paste it: what is detected, what is disclosed and what is refused."""

import gzip
import pickle

import numpy as np
import pytest

from structcov_core.errors import StructcovError
from structcov_core.tables import preview, read_table

ROWS = "P1,0,1.5\nP1,4,2.5\nP2,0,3.5\nP2,4,4.5\n"
CLEAN = "id,week,y\n" + ROWS


def read(text, **options):
    return read_table(text.encode() if isinstance(text, str) else text, **options)


SAME = {
    "pasted cells": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "pasted cells with decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "aligned columns": "".join("{:>4}{:>6}{:>6}\n".format(*row.split(",")) for row in CLEAN.split()),
    "spaces after commas": CLEAN.replace(",", ", "),
    "spaces around quoted cells": '"id" , "week" , "y"\n' + ROWS.replace("P1,", '"P1" , '),
    "a delimiter at the end of each line": CLEAN.replace("\n", ",\n"),
    "a delimiter at the end of the data lines": "id,week,y\n" + ROWS.replace("\n", ",\n"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "Unicode line separators": CLEAN.replace("\n", "\u2028"),
    "the end mark of DOS": CLEAN + "\x1a",
    "two byte-order marks": "\ufeff\ufeff" + CLEAN,
    "a declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "a title with commas": "Grip study, site 2, exported 2024-03-04, final\n\n" + CLEAN,
    "a title padded with empty cells": "Grip study,,\n,,\n" + CLEAN + ",,\n,,\n",
    "comment lines": "# Grip study\n# unit: kg\n" + CLEAN,
    "a header written as a comment": "# " + CLEAN.replace(",", " "),
    "a row of units": "id,week,y\n,(weeks),(kg)\n" + ROWS,
    "a footnote": CLEAN + "\nSource: own data\n",
    "summary rows": CLEAN + "Mean,2,3\nSD,2.3,1.3\n",
    "a Markdown table": "| id | week | y |\n|---|---:|:--:|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in ROWS.split()),
    "each line quoted as one cell": "".join(f'"{row}"\n' for row in CLEAN.split()),
    "ids guarded as formulas": CLEAN.replace("P1", '="P1"'),
    "a header over two lines of one cell": CLEAN.replace("week", '"week\n"'),
}


@pytest.mark.parametrize("form", SAME)
def test_reads_like_the_clean_file(form):
    assert read(SAME[form]).frame.equals(read(CLEAN).frame)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["Größe", "Zürich", "Genève"]),
        ("cp1251", ["Группа", "лечение", "плацебо"]),
        ("cp1250", ["Płeć", "mężczyzna", "żółty"]),
        ("mac_roman", ["Größe", "Zürich", "Genève"]),
        ("cp932", ["グループ", "治療あり", "プラセボ"]),
    ],
)
def test_a_legacy_code_page_is_disclosed_and_can_be_set(encoding, words):
    data = "id,{},y\n1,{},2.5\n2,{},3.5\n".format(*words).encode(encoding)
    guessed = read(data)
    assert guessed.numbers("y").tolist() == [2.5, 3.5]
    assert guessed.count_distinct(guessed.names[1]) == 2
    assert "set encoding" in guessed.warnings("y")[0]
    assert read(data, encoding=encoding).head(words[0], 2) == words[1:]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("id,8,10,12\n1,21.5,22,23\n2,20,21.5,24\n", ("id", "8", "10", "12")),
        (",8,10\nP1,21.5,22\nP2,20,21.5\n", ("column 1", "8", "10")),
        ("8,10,12\n21.5,22,23\n20.5,21.5,24\n", ("8", "10", "12")),
        ("id,2024-01-01,2024-02-01\nP1,1,2\nP2,3,4\n", ("id", "2024-01-01", "2024-02-01")),
        (",Visit,\nid,V1,V2\nP1,1,2\nP2,3,4\n", ("id", "V1", "V2")),
        ("P1,0,1.5\nP1,4,2.5\n", ("column 1", "column 2", "column 3")),
        ("y\n1,5\n2,5\n", ("y",)),
        ("my score\n1.5\n2.5\n", ("my score",)),
    ],
)
def test_finds_the_header(text, names):
    table = read(text)
    assert (table.names, len(table)) == (names, 2)


def test_a_column_that_is_not_found_points_to_a_doubtful_header():
    with pytest.raises(StructcovError, match="No line was taken for names; set header"):
        read("1,2,3\n5,7,6\n8,4,9\n").numbers("2")


def test_each_guess_about_the_layout_can_be_overridden():
    assert read(CLEAN.replace(",", ":"), delimiter=":").names == ("id", "week", "y")
    assert read(ROWS, header=1).names == ("P1", "0", "1.5")
    assert len(read(CLEAN, header=0)) == 5
    assert read(CLEAN, rows="3-4").numbers("y").tolist() == [2.5, 3.5]
    assert len(read(CLEAN + "Total,4,9\n", rows="2-6")) == 5


@pytest.mark.parametrize("form", SAME)
def test_the_reported_dialect_reads_the_file_again(form):
    table = read(SAME[form])
    options = {name: value for name, value in vars(table.dialect).items() if name != "format"}
    assert read(SAME[form], **options).frame.equals(table.frame)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN + "Total,8,12\n", ["line 6", "Total", "rows"]),
        (CLEAN.replace("P2,0", "Mean,2,2\nP2,0"), ["line 4", "Mean"]),
        (CLEAN + "P3,0", ["fewer cells", "line 6"]),
        (ROWS, ["no column names", "header to 1"]),
    ],
)
def test_a_doubtful_row_is_a_warning_for_every_fit(text, words):
    table = read(text)
    (warning,) = table.warnings(table.names[2])
    assert all(word in warning for word in words)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (" \n,,\n", "every cell is empty"),
        ("id,week,y\n", "no rows of data"),
        (CLEAN + "P3,0,1,5\n", "4 cells on line 6"),
        ("id,y\nP1,1,5\nP2,2,5\n", "3 cells on lines 2 and 3"),
        ("id week y\nP1 0 1.5\nP1 2.5\nP2 0 3\n", "2 cells on line 3.*Write NA"),
        (CLEAN.replace("P2,0", '"P2,0'), "quotation mark .* line 4"),
        (CLEAN.replace("P2", '"'), "quotation mark .* line 4"),
        (CLEAN + CLEAN, "header is repeated on line 6"),
        ("one\ntwo\nthree\n", "not a table"),
        (b"%PDF-1.7", "PDF"),
        (b"\x89PNG\r\n", "image"),
        (gzip.compress(CLEAN.encode(), mtime=0), "compressed"),
        ('[{"id": 1}]', "JSON"),
        ("<html><table>", "web page"),
        (bytes(range(256)) * 4, "not a table"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_cause_and_the_place(data, message):
    with pytest.raises(StructcovError, match=f'^"my.csv": .*{message}'):
        read(data, name="my.csv")


@pytest.mark.parametrize(
    ("option", "values"),
    {
        "encoding": ["nope", "zlib", "idna", "ascii", 8, "a\0"],
        "delimiter": ["ab", '"', "\n", 1],
        "header": [-1, 99, "1", 1.5, True],
        "rows": ["x", "9-", "5-2", 3],
        "decimal": ["x", 1, []],
        "dates": ["ydm", {}],
        "sheet": ["Data", []],
        "missing": [range(1000)],
    }.items(),
)
def test_a_bad_option_is_named(option, values):
    for value in values:
        with pytest.raises(StructcovError) as caught:
            read(CLEAN.replace("P1", "Zoë"), **{option: value})
        assert caught.value.option == option


def test_a_path_that_cannot_be_opened(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, "a\0b"):
        with pytest.raises(StructcovError, match="Cannot open"):
            read_table(path)


def test_places_count_titles_empty_lines_and_cells_of_several_lines():
    table = read('Study\n\nid,note,y\nP1,"two\nlines",1\n\nP2,,2\nP3,,x\n')
    assert table.place([0, 1]) == "lines 4 and 7"
    with pytest.raises(StructcovError, match=r'"y" holds "x" .*\(line 8\)'):
        table.numbers("y")


def test_quotes_escaped_as_r_does():
    assert read('"id" "y"\n"1" "5\\" tall" 2\n"2" "b" 3\n').head("id", 1) == ['5" tall']


def test_the_preview_tells_what_was_detected_and_what_is_wrong():
    shown = preview(read("Study\nid;y;z\nP1;1,5;1\nP2;n/a;<0.5\nP3;1.002,5;3\n"), rows=2)
    assert (shown.n_rows, shown.rows) == (3, (("P1", "1,5", "1"), ("P2", "n/a", "<0.5")))
    assert "semicolon" in shown.notes[0]
    assert "Study" in shown.notes[1]
    _, y, z = shown.columns
    assert (y.kind, y.missing, y.distinct, y.problem) == ("number", 1, 2, None)
    assert all(word in " ".join(y.notes) for word in ("decimal commas", "thousands", "n/a"))
    assert "<0.5" in str(z.problem)


def test_a_table_can_be_stored_and_sent_to_another_process():
    table = read(CLEAN)
    table.ids("id")
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(table)).numbers("y"), [1.5, 2.5, 3.5, 4.5])
