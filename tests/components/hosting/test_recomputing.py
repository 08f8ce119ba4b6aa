"""The Fit data tab on a real server, with large models, and with results that gave way or are outdated."""

import pickle
import re
import time

import pytest

from benchmarks.large_files import SITE_MODEL, trial
from benchmarks.page_visitor import FitVisitor
from components.fit.stored import SMALL_CELLS
from components.hosting.backends import FolderBackend, owner_of
from components.hosting.store import Area, new_key
from tests.components.hosting.services import ROOT, Deployment

DENTAL = (ROOT / "structcov_core/examples/dental.csv").read_bytes()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("lab"), "app:server", web_workers=1, job_memory_mb=400) as lab:
        yield lab


@pytest.fixture
def backend(lab):
    return FolderBackend(lab.folder / "data")


def read_and_fit(page, upload):
    page.edits([{"kind": "file", "value": upload}, {"kind": "preset", "value": "classical"}])


def estimates(page):
    return page.view("evidence")["outputs"][0]


def test_an_evicted_table_and_its_fit_are_computed_again(lab, backend):
    frame = trial(2000, sites=3, extra_columns=5)
    assert frame.size > SMALL_CELLS
    page = FitVisitor(lab.address)
    read_and_fit(page, page.upload("trial.csv", frame.to_csv(index=False).encode()))
    expected = estimates(page)
    large = [entry.name for entry in backend.entries(Area.RESULTS) if entry.size > 20_000]
    assert len(large) >= 2
    for name in large:
        backend.delete(Area.RESULTS, name)
    assert estimates(page) == expected
    page.edit("estimator", "ml")
    assert estimates(page) != expected


def test_a_model_that_cannot_fit_under_the_cap_is_refused_at_once(lab):
    page = FitVisitor(lab.address)
    page.give("trial.csv", trial(20_000, sites=150).to_csv(index=False).encode(), then_fit=False)
    page.edits(SITE_MODEL)
    assert re.search(
        r"This model needs at least \d+ MB .* limit is 400 MB", str(page.values["fit-answer.children"])
    )


def test_an_upload_of_the_first_release_is_read_and_its_results_are_made_anew(lab, backend):
    page = FitVisitor(lab.address)
    upload = page.upload("dental.csv", b"tells who the visitor is")
    key = upload["key"]
    (who,) = (owner_of(entry.name) for entry in backend.entries(Area.UPLOADS) if key in entry.name)
    # That release kept the pickled pair (expiry, value), with classes of modules that have since moved.
    table, expires = new_key(), time.time() + 600
    backend.write(Area.UPLOADS, f"{who}-{key}", pickle.dumps((expires, DENTAL), 5), 600)
    backend.write(
        Area.RESULTS, f"{who}-{table}", b"\x80\x05G" + bytes(8) + b"ccomponents.fit.kept\nDataset\n\x86.", 600
    )
    reply = page.start("fit-estimates", {"fit-estimates-order.data": {"key": table}})
    assert page.changes("fit-estimates", reply).keys() == {"fit-again.data"}
    read_and_fit(page, upload)
    page.state["dataset"] = table
    page.edit("refit")
    assert "sex" in str(estimates(page))
