"""The real Fit data tab in Chromium, behind nginx with a password, while things go wrong."""

import os
import re
import signal

import pytest
from playwright.sync_api import expect

from components.hosting.backends import FolderBackend, owner_of
from components.hosting.store import Area
from tests.browser.tab import Tab
from tests.components.hosting.fit_tab import EMPTY_TAB, expect_fit, give_dental, set_breakdown, upload_dental
from tests.components.hosting.services import ROOT, Deployment, until

PASSWORD = "grüße: 密码"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with Deployment(
        folder, "tests.components.hosting.gated_app:server", password=PASSWORD, url_prefix="/lab/"
    ) as lab:
        lab.proxy = lab.behind_nginx((ROOT / "deploy/nginx-location.conf").read_text())
        yield lab


@pytest.fixture(scope="module")
def browser_tab(browser, lab):
    login = {"username": "zoë", "password": PASSWORD}
    with Tab(browser, f"{lab.proxy}/lab/", "Failed to load resource", http_credentials=login) as tab:
        yield tab


@pytest.fixture
def page(page):
    page.goto(EMPTY_TAB)
    upload_dental(page)
    expect_fit(page, 0.5)
    return page


def test_a_fit_survives_a_killed_web_worker_a_killed_job_and_a_restart(page, lab, new_gate):
    def kill(pid):
        os.kill(pid, signal.SIGKILL)

    def restart(pid):
        lab.web.kill()
        lab.web.start()

    panel = page.locator("#fit-job")
    for breakdown, as_job, mishap, words in [
        (0.3, False, kill, "did not answer"),
        (0.5, True, kill, "interrupted"),
        (0.3, True, restart, "interrupted|did not answer"),
    ]:
        gate = new_gate()
        (lab.folder / "halt").write_text(str(gate))
        if as_job:
            (lab.folder / "as-job").touch()
        set_breakdown(page, breakdown)
        mishap(gate.pid())
        expect(panel).to_contain_text(re.compile(words))
        gate.open()
        panel.get_by_role("button", name="Retry").click()
        expect_fit(page, breakdown)
        expect(page.locator("#fit-preview")).to_contain_text("patients.csv")
    (lab.folder / "as-job").unlink()


def test_data_that_expire_or_are_removed_leave_a_message_and_no_trace(page, lab):
    backend = FolderBackend(lab.folder / "data")
    assert not re.search("patients|subject|distance|[0-9a-f]{48}", page.url)
    for area in (Area.UPLOADS, Area.RESULTS):
        for entry in backend.entries(area):
            backend.renew(area, entry.name, -1)
    set_breakdown(page, 0.3)
    expect(page.locator("#fit-pane")).to_contain_text("Upload the file again")
    give_dental(page)
    expect_fit(page, 0.3)
    assert backend.entries(Area.UPLOADS)
    page.get_by_role("button", name="Remove my data").click()
    expect(page.locator("#fit-pane")).to_contain_text("No data yet")
    expect(page.locator("#fit-notes")).to_contain_text("erased")
    until(lambda: "M09" not in page.content())
    assert backend.entries(Area.UPLOADS) == backend.entries(Area.RESULTS) == []


def test_a_fit_that_ends_after_remove_my_data_is_not_kept(page, lab, gate):
    backend = FolderBackend(lab.folder / "data")
    newest = max(backend.entries(Area.UPLOADS), key=lambda entry: entry.seconds_left)
    (lab.folder / "halt").write_text(str(gate))
    set_breakdown(page, 0.3)
    gate.pid()
    page.get_by_role("button", name="Remove my data").click()
    expect(page.locator("#fit-notes")).to_contain_text("erased")
    with page.expect_response("**/_work/fit"):
        gate.open()
    assert not list(lab.folder.glob(f"data/*/{owner_of(newest.name)}-*"))
    expect(page.locator("#fit-job")).to_be_hidden()
    give_dental(page)
    expect(page.locator("#fit-effects")).to_be_attached()

    # The other tabs work behind the proxy too, under its prefix and the content security policy.
    for tab in ("tradeoff", "influence", "simulate"):
        page.locator(f"#{tab}-tab").click()
        expect(page.locator(f"#{tab}-pane .js-plotly-plot .trace").first).to_be_attached()
    assert page.problems == []
