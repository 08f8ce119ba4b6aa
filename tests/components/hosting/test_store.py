"""The store and the job records within one process, where time limits can be short."""

import itertools
import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from components.hosting import jobs as jobs_module
from components.hosting.backends import FolderBackend, Unavailable
from components.hosting.execution import Attempt
from components.hosting.jobs import Jobs
from components.hosting.settings import Settings
from components.hosting.store import Area, Expired, Storage, Store
from structcov_core.errors import StructcovError
from tests.components.hosting.sample_work import perform
from tests.components.hosting.services import until


def new_store(folder, **settings):
    return Store(Storage(Settings(data_dir=folder, **settings)), "ann")


def new_jobs(store):
    """Return jobs that nothing takes, and the list of their tickets."""
    tickets = []
    return Jobs(store, SimpleNamespace(name="idle", wake=lambda: None, send=tickets.append)), tickets


def test_an_expired_upload_is_erased_from_the_disk(tmp_path):
    store = new_store(tmp_path, expiry_minutes=1e-6)
    key = store.put(b"data", upload=True)
    until(lambda: store.storage.backend.read(Area.UPLOADS, store.name(key)) is None)
    with pytest.raises(Expired, match="Upload the file again"):
        store.get(key)
    assert list(tmp_path.glob("uploads/*"))
    store.storage.sweep()
    assert not list(tmp_path.glob("uploads/*"))


def test_what_is_computed_from_an_upload_expires_with_it(tmp_path):
    upload = new_store(tmp_path, expiry_minutes=10).put(b"data", upload=True)
    reading, fitting, unrelated = (new_store(tmp_path) for _ in range(3))
    table = reading.put(reading.get(upload))
    fit = fitting.put(fitting.get(table))
    other = unrelated.put(b"simulated")
    left = {entry.name: entry.seconds_left for entry in fitting.storage.backend.entries(Area.RESULTS)}
    assert left[fitting.name(fit)] < 700 < left[fitting.name(other)]


def test_the_results_unused_for_longest_give_way_and_uploads_never_do(tmp_path):
    store = new_store(tmp_path, store_mb=1)
    upload = store.put(bytes(300_000), upload=True)
    in_use, unused = (store.put(bytes(300_000)) for _ in range(2))
    store.get(in_use)
    newest = store.put(bytes(300_000))
    with pytest.raises(Expired):
        store.get(unused)
    assert all(store.get(key) == bytes(300_000) for key in (upload, in_use, newest))
    with pytest.raises(Unavailable, match="storage is full"):
        store.put(bytes(800_000))
    assert sum(file.stat().st_size for file in tmp_path.glob("*/*")) <= 10**6


def test_in_a_full_store_a_visitor_above_the_quota_gives_way_first(tmp_path):
    greedy = new_store(tmp_path, store_mb=1, visitor_mb=0.3)
    modest = Store(greedy.storage, "bob")
    oldest, recipe = modest.put(bytes(200_000)), greedy.put(b"slight")
    keys = [greedy.put(bytes(200_000)) for _ in range(10)]
    assert modest.holds(oldest)
    assert greedy.holds(recipe)
    assert [greedy.holds(key) for key in keys] == [False] * 7 + [True] * 3


def test_waiting_work_and_uploads_share_the_quota(tmp_path):
    store = new_store(tmp_path, visitor_mb=1)
    jobs, _ = new_jobs(store)
    small, large = (store.put(bytes(size), upload=True) for size in (300_000, 5_000_000))
    first, _ = (jobs.submit(perform, "echo", bytes(300_000)) for _ in range(2))
    with pytest.raises(Unavailable, match="fill your 1 MB"):
        jobs.submit(perform, "echo", bytes(300_000))
    jobs.submit(perform, "echo", "slight")
    new_jobs(Store(store.storage, "bob"))[0].submit(perform, "echo", bytes(2_000_000))  # one may always wait
    jobs.cancel(first)
    jobs.submit(perform, "echo", bytes(300_000))
    store.put(bytes(200_000), upload=True)
    assert store.get(large)
    with pytest.raises(Expired):
        store.get(small)


def test_a_file_in_use_on_windows_is_waited_for(tmp_path, monkeypatch):
    def busy_at_first(action):
        calls = itertools.count()

        def attempt(*arguments, **options):
            if next(calls) % 2 == 0:
                raise PermissionError(13, "Access is denied")
            return action(*arguments, **options)

        return attempt

    backend = FolderBackend(tmp_path)
    monkeypatch.setattr("components.hosting.backends._SHARING_PAUSES", (0,))
    for name in ("replace", "read_bytes"):
        monkeypatch.setattr(Path, name, busy_at_first(getattr(Path, name)))
    backend.write(Area.PROGRESS, "ann-job", b"0.5", 60)
    assert backend.read(Area.PROGRESS, "ann-job") == b"0.5"


def test_a_removal_between_a_draft_and_its_renaming_leaves_nothing(tmp_path, monkeypatch):
    store, replace = new_store(tmp_path), Path.replace

    def remove_first(draft, target):
        monkeypatch.undo()
        new_store(tmp_path).remove_all()
        assert not list(tmp_path.glob("*/ann-*"))
        replace(draft, target)

    monkeypatch.setattr(Path, "replace", remove_first)
    with pytest.raises(Unavailable, match="were removed"):
        store.put(b"data")
    assert not list(tmp_path.glob("*/ann-*"))


def test_a_result_too_large_for_redis_is_refused_and_logged(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("components.hosting.store.MAX_RECORD_BYTES", 10**6)
    with pytest.raises(StructcovError, match="takes 2 MB, and this server keeps none above 1 MB"):
        new_store(tmp_path).put(bytes(2 * 10**6))
    assert "over 1 MB was refused" in caplog.text


def test_a_worker_of_another_version_says_so(tmp_path, monkeypatch):
    store = new_store(tmp_path)
    jobs, tickets = new_jobs(store)
    key = jobs.submit(perform, "echo", "")
    monkeypatch.setattr("components.hosting.store.BUILD", "another")
    assert not Attempt(store.storage, tickets[0]).start(new_process=None)
    assert "different versions" in jobs.status(key).message


@pytest.mark.parametrize("key", [None, 7, ["a"], "", "../secret/key", "0" * 48 + "\n", "0" * 48])
def test_any_key_from_the_browser_gives_the_same_message(tmp_path, key):
    with pytest.raises(Expired):
        new_store(tmp_path).get(key)


def test_records_are_closed_to_other_users(tmp_path):
    new_store(tmp_path / "data").put(b"data", upload=True)
    assert (tmp_path / "data" / "uploads").stat().st_mode & 0o077 == 0


def test_all_who_start_at_once_settle_on_one_secret(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        settled = set(pool.map(lambda _: FolderBackend(tmp_path).settle_secret(os.urandom(32)), range(8)))
    assert settled == {FolderBackend(tmp_path).settle_secret(b"later")}


def test_an_unusable_folder_names_the_setting(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StructcovError, match="Set STRUCTCOV_DATA_DIR"):
        FolderBackend(tmp_path / "file")


def test_a_disk_that_fails_later_gives_a_message(tmp_path):
    store = new_store(tmp_path)
    (tmp_path / "drafts").rmdir()
    (tmp_path / "drafts").touch()
    with pytest.raises(Unavailable, match="could not write to its disk"):
        store.put(b"data")


def test_a_job_is_stopped_at_the_time_limit(tmp_path, gate):
    store = new_store(tmp_path / "data", job_seconds=0.1)
    jobs, tickets = new_jobs(store)
    key = jobs.submit(perform, "hold", str(gate))
    attempt = Attempt(store.storage, tickets[0])
    assert attempt.start(multiprocessing.get_context("spawn").Process)
    until(lambda: not attempt.watch())
    assert "limit of 0.1 seconds" in jobs.status(key).message


def test_a_job_cancelled_in_the_queue_never_starts(tmp_path):
    store = new_store(tmp_path)
    jobs, tickets = new_jobs(store)
    jobs.cancel(jobs.submit(perform, "echo", ""))
    assert not Attempt(store.storage, tickets[0]).start(new_process=None)


def test_a_queue_that_no_worker_serves_says_so(tmp_path, monkeypatch):
    jobs, _ = new_jobs(new_store(tmp_path))
    key = jobs.submit(perform, "echo", "")
    assert jobs.status(key).state == "queued"
    monkeypatch.setattr(jobs_module, "PULSE_SECONDS", 0)
    assert "No job worker is running" in jobs.status(key).message
