"""The built wheel, installed away from the checkout."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
import tomllib
import zipfile
from pathlib import Path

import pytest
import requests
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
SOURCES = {
    "structcov_core": "structcov_core",
    "components": "structcov_dashboard",
    "assets": "structcov_dashboard/assets",
}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    subprocess.run([sys.executable, "-m", "uv", "build", "--quiet", "--wheel"], cwd=source, check=True)
    return next((source / "dist").glob("*.whl"))


@pytest.fixture(scope="module")
def scripts(wheel, tmp_path_factory):
    """The commands of a new environment that has the wheel, and borrows only the libraries from this one."""
    home, uv = tmp_path_factory.mktemp("installed") / "venv", [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run([*uv, "venv", "--python", sys.executable, home], check=True)
    subprocess.run([*uv, "pip", "install", "--no-deps", "--python", home / "bin/python", wheel], check=True)
    # A folder named in a .pth file has its own .pth files ignored, and with them the editable checkout.
    (next(home.glob("lib/*/site-packages")) / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    return home / "bin"


def environment(**settings):
    return {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "STRUCTCOV_"))
    } | settings


def test_the_wheel_holds_every_file_and_claims_no_generic_name(wheel):
    shipped = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert shipped == {
        f"{installed}/{path.relative_to(ROOT / folder)}"
        for folder, installed in SOURCES.items()
        for path in (ROOT / folder).rglob("*.*")
        if "__pycache__" not in path.parts
    }


def test_the_command_fits_a_shipped_example(scripts):
    file = next(scripts.parent.glob("lib/*/site-packages/structcov_core/examples/hbk.csv"))
    command = [scripts / "structcov", "fit", file, "--columns", "X1,X2,X3", "--json"]
    output = subprocess.run(command, cwd=scripts, env=environment(), capture_output=True, check=True).stdout
    assert [row["outlier"] for row in json.loads(output)["subjects"]] == [True] * 14 + [False] * 61


def test_the_dashboard_serves_its_page_and_styles(scripts, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command, address = [scripts / "structcov-dashboard", "--port", str(port)], f"http://127.0.0.1:{port}"
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment(STRUCTCOV_DATA_DIR=str(tmp_path / "data"))
    ) as server:
        try:
            session, page = requests.Session(), None
            session.trust_env = False
            while page is None and server.poll() is None:
                try:
                    page = session.get(address, timeout=120).text
                except requests.ConnectionError:
                    time.sleep(0.2)
            links = re.findall(r'"(/(?:assets|_bundles)/[^"]+)', page)
            served = b"".join(session.get(address + link, timeout=60).content for link in links)
            assert all(path.read_bytes() in served for path in (ROOT / "assets").rglob("*.*"))
        finally:
            server.terminate()


def test_the_pins_satisfy_pyproject():
    pins = dict(re.findall(r"(?m)^([\w.-]+)==(\S+)", (ROOT / "requirements.txt").read_text()))
    for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        needed = Requirement(line)
        assert pins[needed.name] in needed.specifier, "run make lock"
