"""Past a limit the command refuses within a cap on memory and time; at the limit it does not."""

import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from structcov_core.tables import read_table
from tests.inputs.command import run_fit

WORKBOOKS = Path(__file__).parents[1] / "core/tables/formats/files"
LONG = ["--subject", "id", "--time", "week", "--response", "y"]
CHEAP = ["--structure", "compound-symmetry", "--estimator", "ml"]


@pytest.fixture(scope="module")
def refusal():
    """Return a function that gives the message with which `structcov fit` refuses under the caps."""
    command = [sys.executable, Path(__file__).with_name("capped.py")]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=environment, **pipes) as runner:

        def ask(path, *arguments):
            print(json.dumps(["fit", str(path), *arguments]), file=runner.stdin, flush=True)
            status, message = json.loads(runner.stdout.readline())
            assert status == 2, message[-2000:]
            assert len(message) < 600
            return message

        yield ask


@pytest.fixture
def path(tmp_path):
    yield tmp_path / "data"
    (tmp_path / "data").unlink()  # pytest would keep the large ones


def repacked(name, part, pieces):
    """Return a real workbook with one part replaced."""
    source, packed = zipfile.ZipFile(WORKBOOKS / name), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for other in set(source.namelist()) - {part}:
            archive.writestr(other, source.read(other))
        with archive.open(part, "w") as file:
            for piece in pieces:
                file.write(piece)
    return packed.getvalue()


def xlsx(*rows):
    pieces = [b"<worksheet><sheetData>", *rows, b"</sheetData></worksheet>"]
    return repacked("openpyxl.xlsx", "xl/worksheets/sheet1.xml", pieces)


def two_cells(far):
    return xlsx(b'<row><c r="A1"><v>1</v></c></row><row><c r="%s"><v>1</v></c></row>' % far)


def repeated_ods_cell(rows, columns):
    content = (
        f'<office:document-content><table:table table:name="a"><table:table-row table:number-rows-repeated='
        f'"{rows}"><table:table-cell table:number-columns-repeated="{columns}" office:value="1"/>'
        "</table:table-row></table:table></office:document-content>"
    )
    return repacked("libreoffice.ods", "content.xml", [content.encode()])


TOO_LARGE = {
    "one row too many": (lambda: b"id,y\n" + b"a,1\n" * 1_000_001, "1,000,000 rows"),
    "ten million rows": (lambda: b"id,y\n" + b"a,1\n" * 10_000_000, "1,000,000 rows"),
    "one endless row": (lambda: b"12," * 15_000_000, "16,384 columns"),
    "one endless row of many lines": (
        lambda: b"id,y\n" * 300 + (b'"a\nb",' + b"12," * 1000) * 15_000,
        "16,384 columns",
    ),
    "cells": (lambda: (b"1," * 40 + b"1\n") * 800_000, "30,000,000 cells"),
    "cells between spaces": (lambda: (b"1 " * 40 + b"1\n") * 800_000, "30,000,000 cells"),
    "one wide row below many": (lambda: b"1,2\n" * 100_000 + b"1," * 16_000, "30,000,000 cells"),
    "one endless cell": (lambda: b"id,y\n1," + b"x" * 10_000_000, "characters, the limit"),
    "a small workbook of huge contents": (lambda: xlsx(*[b" " * 1_000_000] * 601), "600 MB"),
    "a small workbook of many cells": (
        lambda: xlsx(*[b"<row>" + b"<c><v>1</v></c>" * 16_000 + b"</row>"] * 1000),
        "15,000,000 cells",
    ),
    "a cell in the last corner": (lambda: two_cells(b"XFD1048576"), "stray cells"),
    "a cell far down": (lambda: two_cells(b"N1000000"), "stray cells"),
    "a cell repeated by reference": (lambda: repeated_ods_cell(1_000_000, 35), "stray cells"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_file_past_a_limit(refusal, path, name):
    make, limit = TOO_LARGE[name]
    path.write_bytes(make())
    assert limit in refusal(path, *LONG)


def test_a_huge_file_is_not_read(refusal, path):
    path.touch()
    os.truncate(path, 2_000_000_000)
    assert "100 MB" in refusal(path, *LONG)


def test_a_small_statistics_file_of_too_many_rows(refusal, path):
    pyreadstat.write_sav(pd.DataFrame({"y": np.zeros(1_000_001)}), path, compress=True)
    assert "1,000,000 rows" in refusal(path, "--columns", "y")


def test_a_million_rows_in_fifty_megabytes_are_read():
    data = b"id,note,y\n" + (b"a," + b"x" * 46 + b",1.5\n") * 1_000_000
    assert len(data) > 50 * 2**20
    assert read_table(data).numbers("y").sum() == 1_500_000


def study(subjects, occasions, covariates=0):
    rng, rows = np.random.default_rng(0), subjects * occasions
    subject = np.repeat(np.arange(subjects), occasions)
    return pd.DataFrame(
        {
            "id": [f"P{i}" for i in subject],
            "number": subject,
            "record": [f"R{i}" for i in range(rows)],
            "row": np.arange(rows),
            "week": np.tile(np.arange(occasions), subjects),
            "y": rng.normal(size=rows).round(4),
            **{f"x{j}": rng.normal(size=rows).round(2) for j in range(covariates)},
            **{name: rng.integers(30, size=rows) for name in "abcdef"},
        }
    )


@pytest.fixture(scope="module")
def large_study(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "study.csv"
    study(10_000, 4).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--fixed", "id"], ["id", "200"]),
        (["--fixed", "record*id"], ["200"]),
        (["--fixed", "number", "--categorical", "number"], ["number", "200"]),
        (["--fixed", "a*b*c*d*e*f", "--categorical", "a,b,c,d,e,f"], ["200"]),
        (["--fixed", "a:b:c:d:e:f", "--categorical", "a,b,c,d,e,f"], ["200"]),
        (["--time", "record"], ["record", "40,000"]),
        (["--time", "row", "--structure", "toeplitz"], ["row", "100"]),
        (["--time", "row", "--structure", "random-slope"], ["row"]),
        (["--subject", "week", "--time", "id", "--structure", "ar1"], ["id", "100"]),
        (
            ["--subject", "week", "--time", "number", "--structure", "random-slope", "--fixed", "1"],
            ["too few"],
        ),
    ],
    ids=" ".join,
)
def test_an_id_picked_as_a_factor_or_as_time(refusal, large_study, arguments, words):
    message = refusal(large_study, *LONG, *arguments)
    assert all(word in message for word in words), message


def test_covariates_on_a_vast_and_sparse_grid(refusal, path):
    frame = study(20_000, 1).assign(week=np.arange(20_000) % 100)
    pd.concat([frame, pd.DataFrame(1, frame.index, covariates(130).split("+"))], axis=1).to_csv(
        path, index=False
    )
    assert "numbers in memory" in refusal(path, *LONG, "--structure", "ar1", "--fixed", covariates(130))


def covariates(count, sign="+"):
    return sign.join(f"x{j}" for j in range(count))


@pytest.mark.parametrize(("structure", "limit"), [("compound-symmetry", 100), ("unstructured", 40)])
def test_the_limit_on_occasions(refusal, path, structure, limit):
    arguments = ["--structure", structure, "--estimator", "ml"]
    study(60, limit).to_csv(path, index=False)
    assert len(run_fit(path, *LONG, *arguments).fit["occasions"]) == limit
    study(60, limit + 1).to_csv(path, index=False)
    assert str(limit) in refusal(path, *LONG, *arguments)
    study(60, 1, limit + 1).to_csv(path, index=False)
    assert str(limit) in refusal(path, "--columns", covariates(limit + 1, ","), *arguments)


def test_the_limit_on_fixed_columns(refusal, path):
    study(300, 2, 200).to_csv(path, index=False)
    assert len(run_fit(path, *LONG, *CHEAP, "--fixed", covariates(199)).fit["fixed"]) == 200
    assert "200" in refusal(path, *LONG, *CHEAP, "--fixed", covariates(200))
    assert "200" in refusal(path, *LONG, *CHEAP, "--fixed", covariates(60, "*"))
