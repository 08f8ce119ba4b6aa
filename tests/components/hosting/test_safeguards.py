"""What one visitor can take of a real server, and what they leave on it: embedded, and on Redis."""

import gzip
import secrets
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from components.hosting.backends import open_backend, owner_of
from components.hosting.settings import Settings
from components.hosting.store import Area
from tests.components.hosting.services import Deployment, until
from tests.components.hosting.visitors import Visitor


@pytest.fixture(scope="module", params=["embedded", "redis"])
def deployment(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    with Deployment(folder, redis=request.param == "redis", store_mb=30, job_memory_mb=400) as deployment:
        yield deployment


@pytest.fixture
def backend(deployment):
    return open_backend(Settings(**deployment.settings))


@pytest.fixture
def ann(deployment):
    ann = Visitor(deployment.address)
    ann.get()
    yield ann
    ann.order("remove")


def owner(backend, key):
    (name,) = (entry.name for entry in backend.entries(Area.UPLOADS) if entry.name.endswith(key))
    return owner_of(name)


def records(backend, owner):
    return [area for area in Area for entry in backend.entries(area) if owner in entry.name]


def test_a_job_above_the_memory_cap_is_stopped_with_a_message(ann, deployment):
    assert "more memory than this server's limit of 400 MB" in ann.refusal("swell", 1500)
    assert "STRUCTCOV_JOB_MEMORY_MB" in deployment.logs()
    assert ann.result("swell", 100) == "fitted in"


def test_twenty_uploads_of_one_visitor_leave_room_for_others(ann, deployment, backend):
    keys = [ann.upload(b"a" * 2_500_000) for _ in range(20)]
    assert records(backend, owner(backend, keys[-1])) == [Area.UPLOADS] * 2
    bob = Visitor(deployment.address)
    large = bob.upload(b"b" * 20_000_000)
    bob.upload(b"its catalog")
    assert bob.result("read", large, quick=True).startswith("bbb")
    bob.order("remove")


@pytest.mark.parametrize("deployment", ["embedded"], indirect=True)
def test_only_an_upload_may_have_a_large_body(ann):
    assert ann.result("echo", "a" * 1_900_000, quick=True).startswith("aaa")
    assert "more than the 2 MB" in ann.refusal("echo", "a" * 20_000_000, quick=True)
    lists, as_json = b"[" + b"[]," * 10**6 + b"[]]", {"Content-Type": "application/json"}
    assert "more than the 2 MB" in ann.post("_work/sample", data=iter([lists]), headers=as_json).text
    packed = as_json | {"Content-Encoding": "gzip"}
    assert ann.post("_dash-update-component", data=gzip.compress(lists), headers=packed).status_code == 415
    assert ann.post("_dash-update-component", data=lists, headers=as_json).status_code == 413


def test_nobody_can_replace_anothers_upload(ann, deployment):
    key = ann.upload(b"kept")
    assert Visitor(deployment.address).post("_upload", data=b"other", headers={"X-Replaces": key}).ok
    assert ann.result("read", key, quick=True) == "kept"


@pytest.mark.parametrize("length", [3_000_000, None])
def test_a_broken_off_upload_is_not_kept(ann, backend, length):
    before = len(backend.entries(Area.UPLOADS))
    connection = ann.start_upload(b"a" * 2_000_000, length)
    connection.sock.shutdown(socket.SHUT_WR)
    assert b"Only a part of the file arrived" in connection.getresponse().read()
    assert len(backend.entries(Area.UPLOADS)) == before


def test_work_that_ends_after_a_removal_writes_nothing(ann, backend):
    for quick in (True, False):
        key = ann.upload(secrets.token_bytes(5000))
        who = owner(backend, key)
        with ThreadPoolExecutor() as pool:
            saving = pool.submit(ann.order, "save", key, quick=quick)
            until(lambda who=who: Area.RESULTS in records(backend, who))
            ann.order("remove")
            assert set(records(backend, who)) <= {Area.DRAFTS}  # an empty one, about to be refused
            reply = saving.result()
        assert not quick or "were removed" in reply["message"]
        assert ann.result("read", ann.upload(b"a new start")) == "a new start"
        assert records(backend, who) == []


def test_an_upload_that_ends_after_a_removal_is_not_kept(ann, backend):
    who = owner(backend, ann.upload(b"first"))
    connection = ann.start_upload(b"half", 8)
    ann.order("remove")
    key = ann.upload(b"later")
    connection.send(b"done")
    response = connection.getresponse()
    assert b"were removed" in response.read()
    assert records(backend, who) == []
    (cookie,) = ann.session.cookies
    cookie.value = response.getheader("Set-Cookie").partition("=")[2].partition(";")[0]
    assert ann.result("read", key, quick=True) == "later"


@pytest.mark.parametrize("deployment", ["embedded"], indirect=True)
def test_a_disk_that_refuses_writes_is_unhealthy_and_logged(ann, deployment):
    pulses = deployment.folder / "data/pulses"
    assert ann.get("healthz").ok
    pulses.rename(deployment.folder / "pulses")
    pulses.touch()
    try:
        assert ann.get("healthz").status_code == 503
        assert "Storage error. The data folder failed" in deployment.logs()
    finally:
        pulses.unlink()


@pytest.mark.parametrize("deployment", ["redis"], indirect=True)
def test_a_full_redis_is_unhealthy_and_logged_and_still_lets_data_be_removed(ann, deployment, backend):
    cell = secrets.token_hex(8)
    who = owner(backend, ann.upload(b"a" * 10_000_000))
    client = redis.Redis.from_url(deployment.settings["redis_url"])
    client.config_set("maxmemory", 8_000_000)
    try:
        assert ann.get("healthz").status_code == 503
        assert ann.post("_upload", data=cell).status_code == 503
        assert "command not allowed when used memory" in deployment.logs()
        assert cell not in deployment.logs()
        assert "have been erased, but" in ann.order("remove")["message"]
        assert records(backend, who) == []
    finally:
        client.config_set("maxmemory", 0)
    assert ann.get("healthz").ok
