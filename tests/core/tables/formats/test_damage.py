"""Arbitrary and damaged bytes end in a table or in our own error."""

import contextlib
import io
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest

from structcov_core.errors import StructcovError
from structcov_core.tables import preview, read_basis, read_table
from tests.core.tables.formats.saving import random_style, random_table, save

FILES = Path(__file__).with_name("files")
PIECES = [
    *',,,;;\t| \n\n\n\r""\\\'.-−+%$:/\0\x1a\x1c\x85\xa0\u2028\ufeff²٣１İßé',
    *[
        "1",
        "2",
        "10",
        "1,234",
        "1.234",
        "1.7e308",
        "-1.7e308",
        "1e-320",
        "9" * 400,
        "inf",
        "NA",
        "-999",
        "<1",
        '="',
    ],
    *["id", "V1", "Total", "sep=", "03/04/2024", "2024-02-30", "1 jan 0000", "31.12.9999 24:00", "9:00 pm"],
]


def use_in_every_way(data, **options):
    """Return whether the bytes were a table."""
    with contextlib.suppress(StructcovError):
        assert np.isfinite(read_basis(data)).all()
    try:
        table = read_table(data, **options)
    except StructcovError:
        return False
    assert preview(table).n_rows == len(table.frame) > 0
    for name in table.names:
        table.warnings(name)
        with contextlib.suppress(StructcovError):
            assert np.array_equal(~np.isfinite(table.numbers(name)), table.missing(name))
        for read in (table.labels, table.ids):
            with contextlib.suppress(StructcovError):
                labels = read(name)
                assert np.array_equal(labels.codes < 0, table.missing(name))
                assert len(set(labels.levels)) == len(labels.levels) == labels.codes.max() + 1
    return True


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 3, 10])):
        at = rng.randrange(len(data) + 1)
        insertion = rng.choice(PIECES).encode()
        start, stop, new = rng.choice(
            [
                (at, at + 1, rng.randbytes(1)),
                (at, at + 4, b"\xff" * 4),
                (at, at, insertion),
                (at, at + 9, b""),
            ]
        )
        data[start:stop] = new
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.15 else data)


def random_bytes(rng):
    return rng.choice([b"", b"", b"\xff\xfe", b"a,b\n"]) + rng.randbytes(rng.choice([1, 5, 30, 1000]))


def random_text(rng):
    return "".join(rng.choices(PIECES, k=rng.choice([1, 3, 10, 60]))).encode()


def random_cells(rng):
    pools = [["".join(rng.choices(PIECES, k=rng.choice([1, 1, 2]))) for _ in range(3)] for _ in range(3)]
    rows = [",".join('"' + rng.choice(pool).replace('"', '""') + '"' for pool in pools) for _ in range(5)]
    return "\n".join(["a,b,c", *rows]).encode()


def damaged_table(rng):
    return damaged(save(random_table(rng), random_style(rng), rng), rng)


def random_options(rng):
    choices = {
        "delimiter": ", \t§",
        "encoding": ["utf-16", "utf-7", "latin-1"],
        "header": [0, 1, 2],
        "rows": ["2-", "-2", "3-3"],
        "decimal": ".,",
        "dates": ["dmy", "ymd"],
        "missing": [[], [""], ["1", "inf", "%"]],
        "keep_case": [True],
    }
    return {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.1}


@pytest.mark.parametrize("make", [random_bytes, random_text, random_cells, damaged_table])
def test_text(make):
    outcomes = {use_in_every_way(make(rng), **random_options(rng)) for rng in map(random.Random, range(200))}
    assert outcomes == {True, False}


def damaged_file(name, rng):
    """Damage a workbook inside its archive, where no checksum gives the damage away."""
    data = (FILES / name).read_bytes()
    if not data.startswith(b"PK"):
        return damaged(data, rng)
    source, packed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    chosen = rng.choice(
        [part for part in source.namelist() if any(w in part for w in ("sheet1", "book", "content"))]
    )
    with zipfile.ZipFile(packed, "w") as archive:
        for part in source.namelist():
            archive.writestr(part, damaged(source.read(part), rng) if part == chosen else source.read(part))
    return packed.getvalue()


BINARY = [
    *["libreoffice.xlsx", "libreoffice.xls", "libreoffice.ods", "haven.sav", "haven.zsav", "pyreadstat.por"],
    *["haven.dta", "haven.sas7bdat", "haven.xpt"],
]


@pytest.mark.parametrize("name", BINARY)
def test_binary_formats(name):
    use_in_every_way(damaged_file(name, random.Random(0)))
    data = (FILES / name).read_bytes()
    assert not use_in_every_way(data[: len(data) // 2])
