"""The server as it runs on Windows and macOS: without a fork, and whatever types the system gives to files."""

import os
import re
import sys

import pytest

from tests.components.hosting.services import Service, clean_environment, reserved_port
from tests.components.hosting.visitors import Visitor

# Every Python process of the server starts with this.
SITE = """
import mimetypes, os
import components.hosting.machine

components.hosting.machine.CAN_FORK = False
del os.fork
for suffix in (".js", ".css", ".svg"):
    mimetypes.add_type("text/plain", suffix)
"""
LAUNCH = (
    "from components.launcher import main; from tests.components.hosting.sample_app import server; "
    "main(server=server)"
)


@pytest.fixture(scope="module")
def ann(tmp_path_factory):
    folder = tmp_path_factory.mktemp("other")
    (folder / "sitecustomize.py").write_text(SITE)
    path = {"PYTHONPATH": os.pathsep.join([str(folder), "."])}
    with reserved_port() as port:
        command = [sys.executable, "-c", LAUNCH, "--port", port]
        web = Service(
            command, folder / "log", port, clean_environment(data_dir=folder / "data") | path
        ).start()
        yield Visitor(f"http://127.0.0.1:{port}/")
        web.kill()


def test_a_job_runs_without_a_fork(ann):
    assert ann.result("read", ann.upload(b"kept")) == "kept"


def test_scripts_styles_and_the_icon_have_their_types(ann):
    bundle = re.search(r'src="/(_dash-component-suites/[^"]*)"', ann.get().text)[1]
    paths = (bundle, "_bundles/page.js", "_bundles/page.css", "assets/icon.svg")
    kinds = [ann.get(path).headers["Content-Type"].partition(";")[0] for path in paths]
    assert kinds == ["text/javascript", "text/javascript", "text/css", "image/svg+xml"]
