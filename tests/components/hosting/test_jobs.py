"""Jobs, privacy and failures on real servers: once embedded, and once on Redis with a Celery worker."""

import os
import secrets
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import requests

from components.hosting.backends import open_backend
from components.hosting.jobs import JOBS_PER_VISITOR
from components.hosting.settings import Settings
from components.hosting.store import Area, Storage, Store
from tests.components.hosting.services import Deployment, has_ended, until
from tests.components.hosting.visitors import Visitor


@pytest.fixture(scope="module", params=["embedded", "redis"])
def deployment(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    with Deployment(folder, redis=request.param == "redis", job_slots=2, store_mb=1) as deployment:
        yield deployment


@pytest.fixture
def backend(deployment):
    return open_backend(Settings(**deployment.settings))


@pytest.fixture
def ann(deployment, backend):
    yield Visitor(deployment.address)
    for area in (Area.TICKETS, Area.CALLS, Area.UPLOADS, Area.RESULTS):
        for entry in backend.entries(area):
            backend.delete(area, entry.name)


@pytest.fixture
def bob(deployment):
    return Visitor(deployment.address)


def lapse(backend, area):
    """Skip the wait for the lifetimes in an area to run out."""
    for entry in backend.entries(area):
        backend.renew(area, entry.name, 0.001)
    until(lambda: not backend.entries(area))


def assert_offers_retry(reply, words):
    assert (reply["state"], reply["retry"]) == ("failed", True)
    assert words in reply["message"]


def test_quick_work_is_answered_in_the_same_request(ann):
    assert ann.order("echo", "at once", quick=True)["outputs"][0] == "at once"


def test_quick_work_that_proves_slow_becomes_a_job(ann):
    assert ann.result("spin", quick=True) == "moved to a job"


def test_a_job_runs_apart_at_low_priority_and_all_work_has_one_blas_thread(ann):
    web_pid, web_niceness, web_threads = map(int, ann.result("describe", quick=True).split())
    job_pid, job_niceness, job_threads = map(int, ann.result("describe").split())
    assert job_niceness > web_niceness
    assert web_threads == job_threads == 1
    assert until(lambda: has_ended(job_pid))
    assert not has_ended(web_pid)


def test_a_job_shows_progress_and_then_its_result(ann, gate):
    reply = ann.follow(ann.order("hold", gate), lambda reply: reply["progress"] == 0.4)
    assert reply["state"] == "running"
    gate.open()
    assert ann.follow(reply)["outputs"][0] == "released"


def test_jobs_wait_their_turn_under_the_cap(ann, bob, new_gate):
    gates = [new_gate() for _ in range(4)]
    for gate in gates[:2]:
        ann.order("hold", gate)
        gate.pid()
    third, fourth = bob.order("hold", gates[2]), ann.order("hold", gates[3])
    assert [(reply["state"], reply["place"]) for reply in (third, fourth)] == [("queued", 1), ("queued", 2)]
    assert bob.result("echo", "no slot needed", quick=True) == "no slot needed"
    assert not gates[2].reached()
    gates[0].open()
    gates[2].pid()
    assert ann.ask(job=fourth["job"])["place"] == 1
    assert not gates[3].reached()


def test_one_visitor_cannot_flood_the_queue(ann, bob, gate):
    for _ in range(JOBS_PER_VISITOR):
        ann.order("hold", gate)
    assert_offers_retry(ann.order("hold", gate), "Let one finish")
    assert bob.order("hold", gate)["state"] == "queued"


@pytest.mark.parametrize("how", ["cancel", "supersede", "remove", "leave"])
def test_an_unwanted_job_is_killed_with_its_children(ann, backend, gate, how):
    job = ann.order("silent", gate)["job"]
    pid = gate.pid()
    if how == "cancel":
        ann.ask(job=job, cancel=True)
        assert ann.ask(job=job)["state"] == "cancelled"
    elif how == "supersede":
        ann.order("echo", quick=True, job=job)
    elif how == "remove":
        ann.order("remove")
    else:
        lapse(backend, Area.TICKETS)
    assert until(lambda: has_ended(pid))


@pytest.mark.parametrize("quick", [True, False])
def test_bad_input_is_refused_with_the_option_at_fault(ann, quick):
    assert ann.refusal("refuse", quick=quick) == "response: Column y is constant."


@pytest.mark.parametrize("request_", [[], {"values": [1]}, {"values": "ab"}])
def test_a_malformed_request_is_refused(ann, request_):
    assert ann.post("_work/sample", json=request_).status_code == 400


def test_a_visitor_cannot_reach_anothers_upload_job_or_result(ann, bob, gate):
    key, bobs_key = ann.upload(b"same file"), bob.upload(b"same file")
    assert key != bobs_key
    for quick in (True, False):
        assert "no longer on the server" in bob.refusal("read", key, quick=quick)
    reply = ann.order("hold", gate)
    gate.pid()
    assert bob.ask(job=reply["job"])["state"] == "failed"
    bob.ask(job=reply["job"], cancel=True)
    bob.order("remove", job=reply["job"])
    gate.open()
    assert ann.follow(reply)["outputs"][0] == "released"
    assert "outputs" not in bob.ask(job=reply["job"])
    assert "no longer on the server" in bob.refusal("read", reply["job"], quick=True)
    assert ann.result("read", key) == "same file"


def test_a_cookie_that_the_server_did_not_sign_opens_nothing(ann):
    key = ann.upload(b"private")
    (cookie,) = ann.session.cookies
    cookie.value = cookie.value.rpartition(".")[0] + ".unsigned"
    assert "no longer on the server" in ann.refusal("read", key, quick=True)


def test_remove_my_data_leaves_no_trace(ann, bob, backend):
    cell = secrets.token_hex(8).encode()
    key, bobs_key = ann.upload(cell), bob.upload(b"kept")
    ann.result("read", key)

    def traces():
        records = ((area, entry.name) for area in Area for entry in backend.entries(area))
        return {area for area, name in records if cell in (backend.read(area, name) or b"")}

    assert traces() == {Area.UPLOADS, Area.RESULTS}
    ann.order("remove")
    assert traces() == set()
    assert bob.result("read", bobs_key, quick=True) == "kept"


def test_an_upload_lives_for_the_stated_time_and_then_gives_a_message(ann, backend):
    key = ann.upload(b"data")
    (entry,) = backend.entries(Area.UPLOADS)
    assert 4 * 3600 - 300 < entry.seconds_left <= 4 * 3600
    lapse(backend, Area.UPLOADS)
    assert "4 hours at most. Upload the file again" in ann.refusal("read", key)


def test_a_jobs_result_expires_with_the_upload_that_it_read(ann, deployment, backend):
    ann.upload(b"tells who she is")
    owner = backend.entries(Area.UPLOADS)[0].name.partition("-")[0]
    key = Store(Storage(Settings(**deployment.settings, expiry_minutes=10)), owner).put(b"old", upload=True)
    assert ann.result("read", key) == "old"
    (result,) = (entry for entry in backend.entries(Area.RESULTS) if entry.name.startswith(owner))
    assert result.seconds_left < 700


def test_an_unexpected_error_is_logged_without_cell_values(ann, deployment):
    cell = secrets.token_hex(8)
    key = ann.upload(cell.encode())
    for quick in (True, False):
        reply = ann.follow(ann.order("crash", key, quick=quick))
        assert_offers_retry(reply, "failed unexpectedly (KeyError)")
    file = {
        "id": "file",
        "property": "data",
        "value": {"key": ann.upload(cell.encode() + b"\xff"), "name": ""},
    }
    outputs = {"id": "content", "property": "children"}
    callback = {"output": "content.children", "outputs": outputs, "inputs": [file]}
    assert ann.post("_dash-update-component", json=callback).status_code == 500
    until(lambda: deployment.logs().count("KeyError (its message is withheld") == 2)
    assert "UnicodeDecodeError (its message is withheld" in deployment.logs()
    assert cell not in deployment.logs()


def test_a_full_store_refuses_new_uploads_and_keeps_the_old(ann, bob):
    key = ann.upload(b"a" * 600_000)
    response = bob.post("_upload", data=b"b" * 600_000)
    assert response.status_code == 503
    assert "storage is full" in response.json()["message"]
    assert_offers_retry(bob.follow(bob.order("pad", 600_000)), "storage is full")
    assert ann.result("read", key, quick=True).startswith("aaa")
    ann.order("remove")
    assert bob.upload(b"b" * 600_000)


def test_a_killed_job_offers_a_retry(ann, gate):
    key, reply = ann.upload(b"kept"), ann.order("hold", gate)
    os.kill(gate.pid(), signal.SIGKILL)
    assert_offers_retry(ann.follow(reply), "interrupted")
    assert ann.result("read", key) == "kept"


def test_a_killed_watcher_takes_its_job_along_and_is_replaced(ann, backend, gate):
    key, reply = ann.upload(b"kept"), ann.order("hold", gate)
    psutil.Process(gate.pid()).parent().kill()
    until(lambda: has_ended(gate.pid()))
    lapse(backend, Area.PROGRESS)
    assert_offers_retry(ann.follow(reply), "interrupted")
    assert ann.result("read", key) == "kept"


def test_a_job_outlives_every_web_worker(ann, deployment, gate):
    reply = ann.order("hold", gate)
    pid = gate.pid()
    workers = psutil.Process(deployment.web.process.pid).children()
    for worker in workers:
        worker.kill()
    until(lambda: all(has_ended(worker.pid) for worker in workers))
    assert ann.ask(job=reply["job"])["state"] == "running"
    assert not has_ended(pid)
    gate.open()
    assert ann.follow(reply)["outputs"][0] == "released"


def test_quick_work_can_be_repeated_when_its_web_worker_is_killed(ann, gate):
    key = ann.upload(b"kept")
    with ThreadPoolExecutor() as pool:
        request = pool.submit(ann.order, "hold", gate, quick=True)
        os.kill(gate.pid(), signal.SIGKILL)
        with pytest.raises(requests.ConnectionError):
            request.result()
    assert ann.result("read", key, quick=True) == "kept"


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_a_restart_keeps_the_visitor_and_the_upload(ann, deployment, gate, how):
    key, reply = ann.upload(b"kept"), ann.order("hold", gate)
    pid = gate.pid()
    getattr(deployment.web, how)()
    deployment.web.start()
    if "redis_url" in deployment.settings:  # the job is on a worker, which goes on
        gate.open()
        assert ann.follow(reply)["outputs"][0] == "released"
    else:
        until(lambda: has_ended(pid))
        assert_offers_retry(ann.follow(reply), "interrupted")
    assert ann.result("read", key) == "kept"


@pytest.mark.parametrize("deployment", ["redis"], indirect=True)
def test_without_redis_the_page_is_served_and_work_offers_a_retry(ann, deployment, backend, gate):
    key, reply = ann.upload(b"kept"), ann.order("hold", gate)
    pid = gate.pid()
    assert not (deployment.folder / "data").exists()
    deployment.redis.stop()
    try:
        assert ann.get().status_code == 200
        assert ann.get("healthz").status_code == 503
        assert "cannot reach its storage" in ann.post("_upload", data=b"new").json()["message"]
        for answer in (ann.ask(job=reply["job"]), ann.order("echo"), ann.order("read", key, quick=True)):
            assert_offers_retry(answer, "cannot reach its storage")
        until(lambda: has_ended(pid))
    finally:
        deployment.redis.start()
    until(lambda: ann.get("healthz").ok)
    assert ann.result("read", key) == "kept"
