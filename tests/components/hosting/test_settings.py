"""Settings, and the commands that read them."""

import re
import socket
import subprocess
import sys
from dataclasses import fields

import psutil
import pytest

from components import launcher
from components.hosting.backends import open_backend
from components.hosting.machine import available_cores, available_memory
from components.hosting.settings import Settings
from structcov_core.errors import StructcovError
from tests.components.hosting.services import ROOT, clean_environment

VARIABLES = {f"STRUCTCOV_{setting.name.upper()}" for setting in fields(Settings)}


@pytest.mark.parametrize("text", ["lab", "/lab", "lab/", "//lab//"])
def test_a_prefix_may_be_written_with_or_without_slashes(text):
    assert Settings.from_environment({"STRUCTCOV_URL_PREFIX": text}).url_prefix == "/lab/"


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        ("STRUCTCOV_JOB_SLOTS", "0"),
        ("STRUCTCOV_JOB_SLOTS", "1.5"),
        ("STRUCTCOV_STORE_MB", "2GB"),
        ("STRUCTCOV_EXPIRY_MINUTES", "nan"),
        ("STRUCTCOV_URL_PREFIX", "/a/../b"),
        ("STRUCTCOV_URL_PREFIX", "https://example.org/lab"),
        ("STRUCTCOV_REDIS_URL", "localhost:6379"),
    ],
)
def test_a_bad_value_names_its_variable(variable, text):
    with pytest.raises(StructcovError, match=f"{variable} must be"):
        Settings.from_environment({variable: text})


@pytest.mark.parametrize(
    "password", ["hush/up", "12/hush", "hush#up", "12#hush", "hush?up", "12?hush=up", "[hush]", "a@hush?up"]
)
def test_a_malformed_redis_address_is_refused_without_its_password(password):
    with pytest.raises(StructcovError, match="STRUCTCOV_REDIS_URL") as refusal:
        open_backend(Settings.from_environment({"STRUCTCOV_REDIS_URL": f"redis://:{password}@localhost"}))
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize("rest", ["", ":a%2Fb;c@d@localhost:6379/1", "[::1]/", "localhost?password=a@b"])
def test_a_sound_redis_address_is_taken(rest):
    assert open_backend(Settings.from_environment({"STRUCTCOV_REDIS_URL": f"redis://{rest}"}))


def gunicorn(*arguments, **variables):
    inherited = {name: value for name, value in clean_environment().items() if name != "PORT"}
    command = [sys.executable, "-m", "gunicorn", *arguments]
    return subprocess.run(command, cwd=ROOT, env=inherited | variables, capture_output=True, text=True)


def test_gunicorn_stops_at_a_bad_value_with_only_its_message():
    ended = gunicorn("app:server", STRUCTCOV_REDIS_URL="redis://:hush/up@localhost")
    assert ended.returncode == 2
    assert re.fullmatch("STRUCTCOV_REDIS_URL must be .*\n", ended.stderr)


@pytest.mark.parametrize(("variables", "address"), [({}, "127.0.0.1:8050"), ({"PORT": "81"}, "0.0.0.0:81")])
def test_gunicorns_address(variables, address):
    printed = gunicorn("--print-config", "wsgiref.simple_server:demo_app", **variables).stdout
    assert re.search(r"^bind += (.*)", printed, re.MULTILINE)[1] == repr([address])


def test_an_empty_variable_counts_as_unset():
    assert Settings.from_environment(dict.fromkeys(VARIABLES, "")) == Settings()


def test_secrets_are_not_printed():
    assert "hush" not in repr(
        Settings(password="hush", secret_key="hush", redis_url="redis://:hush@localhost")
    )


@pytest.mark.parametrize(("minutes", "words"), [(60, "1 hour"), (240, "4 hours"), (90, "90 minutes")])
def test_the_expiry_is_put_in_words(minutes, words):
    assert Settings(expiry_minutes=minutes).expiry_in_words == words


def test_a_containers_quota_limits_the_cores(tmp_path):
    quota = tmp_path / "cpu.max"
    unlimited = available_cores(quota)
    quota.write_text("max 100000\n")
    assert available_cores(quota) == unlimited
    quota.write_text("50000 100000\n")
    assert available_cores(quota) == 1


@pytest.mark.parametrize("file", ["memory.max", "memory/memory.limit_in_bytes", "system.slice/memory.max"])
def test_a_containers_limit_is_the_memory(tmp_path, file):
    membership = tmp_path / "cgroup"
    membership.write_text("0::/system.slice/structcov.service\n")
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("max\n")
    assert available_memory(tmp_path, membership) == psutil.virtual_memory().total
    (tmp_path / file).write_text("500000000\n")
    assert available_memory(tmp_path, membership) == 500_000_000


@pytest.mark.parametrize(
    ("gigabytes", "given", "slots", "each"),
    [
        (64, {}, 8, 2000),
        (8, {}, 3, 2000),
        (3, {}, 1, 1200),
        (1, {}, 1, 500),
        (8, {"job_memory_mb": 1000}, 6, 1000),
        (8, {"job_slots": 4}, 4, 1550),
    ],
)
def test_the_jobs_fit_the_memory(monkeypatch, gigabytes, given, slots, each):
    monkeypatch.setattr("components.hosting.settings.available_cores", lambda: 16)
    monkeypatch.setattr("components.hosting.settings.available_memory", lambda: gigabytes * 10**9)
    settings = Settings(**given)
    assert (settings.job_slots, settings.job_memory_mb) == (slots, each)


@pytest.mark.parametrize(
    ("file", "absent"), [("docs/deployment.md", set()), ("compose.yaml", {"STRUCTCOV_DATA_DIR"})]
)
def test_every_setting_is_documented_and_passed_on_by_compose(file, absent):
    named = set(re.findall(r"STRUCTCOV_[A-Z_]+", (ROOT / file).read_text()))
    assert named == (VARIABLES | {"STRUCTCOV_PUBLISH"}) - absent


@pytest.mark.parametrize(
    ("host", "password", "warned"),
    [("127.0.0.1", "", False), ("::1", "", False), ("0.0.0.0", "", True), ("0.0.0.0", "x", False)],
)
def test_exposure_without_a_password_is_warned_of(host, password, warned):
    warnings = []
    launcher.warn_if_exposed([host], Settings(password=password), warnings.append)
    assert ["Set STRUCTCOV_PASSWORD" in warning for warning in warnings] == [True] * warned


def test_a_port_in_use_gives_a_message(capsys):
    with socket.create_server(("127.0.0.1", 0)) as other, pytest.raises(SystemExit, match="2"):
        launcher.main(["--port", str(other.getsockname()[1])])
    assert "Choose another --host or --port" in capsys.readouterr().err


def test_a_worker_needs_redis(capsys, monkeypatch):
    monkeypatch.delenv("STRUCTCOV_REDIS_URL", raising=False)
    monkeypatch.setattr("sys.argv", ["structcov-worker"])
    with pytest.raises(SystemExit, match="2"):
        launcher.work()
    assert "Set STRUCTCOV_REDIS_URL" in capsys.readouterr().err
