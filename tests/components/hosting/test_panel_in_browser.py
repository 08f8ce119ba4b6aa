"""The job panel and the drop zone in Chromium, on a page whose work the test controls."""

import os
import signal

import pytest
from playwright.sync_api import expect

from tests.browser.network import held_back
from tests.browser.tab import Tab
from tests.components.hosting.services import Deployment, has_ended, until
from tests.components.hosting.visitors import Visitor


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    settings = {"job_slots": 1, "max_upload_mb": 0.5, "store_mb": 0.4}
    with Deployment(tmp_path_factory.mktemp("sample"), **settings) as deployment:
        yield deployment


@pytest.fixture(scope="module")
def browser_tab(browser, deployment):
    with Tab(browser, deployment.address, "Failed to load resource") as tab:
        yield tab


@pytest.fixture
def page(page):
    page.goto("")
    expect(page.locator("#fault")).to_have_text("untouched")
    return page


def order(page, task, argument="", quick=False):
    page.evaluate("data => dash_clientside.set_props('order', {data})", [task, str(argument), quick])


def choose_file(page, content):
    with page.expect_file_chooser() as chooser:
        page.locator("#file-button").click()
    chooser.value.set_files({"name": "<b>.csv", "mimeType": "text/csv", "buffer": content})


def test_quick_work_takes_one_request(page):
    posts = []
    page.on("request", lambda request: "_work" in request.url and posts.append(request))
    order(page, "cause", quick=True)
    expect(page.locator("#result")).to_have_text("order.data")
    expect(page.locator("#fault")).to_have_text("untouched")
    expect(page.locator("#sample-job")).to_be_hidden()
    assert len(posts) == 1


def test_an_upload_takes_the_place_of_the_one_before(page, deployment):
    before = set(deployment.folder.glob("data/uploads/*"))
    for content in ("first", "second"):
        choose_file(page, content.encode())
        expect(page.locator("#content")).to_contain_text(content)
    (kept,) = set(deployment.folder.glob("data/uploads/*")) - before
    assert b"second" in kept.read_bytes()


def test_a_job_waits_runs_is_cancelled_and_is_retried(page, deployment, new_gate):
    others, own = new_gate(), new_gate()
    Visitor(deployment.address).order("hold", others)
    others.pid()
    order(page, "hold", own)
    panel = page.locator("#sample-job")
    expect(panel).to_contain_text("number 1 in the queue")
    others.open()
    expect(panel).to_contain_text("40%")
    order(page, "ignore")
    panel.get_by_role("button", name="Cancel").dblclick()
    expect(panel).to_contain_text("Cancelled.")
    until(lambda: has_ended(own.pid()))
    own.open()
    panel.get_by_role("button", name="Retry").click()
    expect(page.locator("#result")).to_have_text("released")
    expect(panel).to_be_hidden()

    # Cancel comes before any reply, and before the last wish has even been sent.
    with held_back(page, "_work/sample"):
        order(page, "echo", "older", quick=True)
        expect(panel).to_contain_text("Working")
        order(page, "echo", "newest", quick=True)
        panel.get_by_role("button", name="Cancel").click()
        panel.get_by_role("button", name="Retry").click()
    expect(page.locator("#result")).to_have_text("newest")


def test_a_killed_job_can_be_retried(page, gate):
    order(page, "hold", gate)
    os.kill(gate.pid(), signal.SIGKILL)
    expect(page.locator("#sample-job")).to_contain_text("interrupted on the server")
    gate.open()
    page.get_by_role("button", name="Retry").click()
    expect(page.locator("#result")).to_have_text("released")


def test_the_last_wish_wins_and_stops_the_job_before_it(page, gate):
    order(page, "hold", gate)
    pid = gate.pid()
    for number in range(10):
        order(page, "echo", number, quick=True)
    expect(page.locator("#result")).to_have_text("9")
    assert until(lambda: has_ended(pid))


def test_leaving_the_page_stops_its_job(page, gate):
    order(page, "hold", gate)
    expect(page.locator("#sample-job")).to_contain_text("40%")
    page.reload()
    assert until(lambda: has_ended(gate.pid()))


def test_an_upload_arrives_and_its_faults_are_told(page):
    status = page.locator("#file-status")
    choose_file(page, bytes(500_001))
    expect(status).to_contain_text("limit of 0.5 MB")
    for content in ("first", "second"):  # under one name
        choose_file(page, content.encode())
        expect(page.locator("#content")).to_have_text(f"<b>.csv: {content}")
        expect(status).to_be_empty()
    choose_file(page, bytes(450_000))
    expect(status).to_contain_text("storage is full")
    expect(page.locator("#content")).to_have_text("<b>.csv: second")
