"""Have Compose itself read compose.yaml, with the settings that docs/deployment.md shows. It needs no engine."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

FILE = Path(__file__).resolve().parents[1] / "compose.yaml"
LAB = """
STRUCTCOV_PASSWORD='$ecret one'
STRUCTCOV_PUBLISH=0.0.0.0:8050
COMPOSE_PROFILES=redis
STRUCTCOV_REDIS_URL=redis://redis:6379/0
BASE_IMAGE=another
"""


def services(compose, settings):
    environment = {name: value for name, value in os.environ.items() if name in ("PATH", "HOME")}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, ".env").write_text(settings)
        command = [*compose, "--file", FILE, "--project-directory", folder, "config", "--format", "json"]
        finished = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, ""), finished.stderr
    return json.loads(finished.stdout)["services"]


def published(service):
    return [f"{port['host_ip']}:{port['published']}" for port in service.get("ports", ())]


def main(compose):
    plain = services(compose, "")
    assert {name: published(each) for name, each in plain.items()} == {"dashboard": ["127.0.0.1:8050"]}
    assert not any(plain["dashboard"]["environment"].values())

    lab = services(compose, LAB)
    ports = {name: published(each) for name, each in lab.items()}
    assert ports == {"dashboard": ["0.0.0.0:8050"], "redis": [], "worker": []}, ports
    for service in (lab["dashboard"], lab["worker"]):
        assert service["environment"]["STRUCTCOV_PASSWORD"] == "$$ecret one"  # as Compose writes a plain $
        assert service["environment"]["STRUCTCOV_REDIS_URL"] == "redis://redis:6379/0"
        assert service["build"]["args"] == {"BASE_IMAGE": "another"}
    assert all(service["read_only"] for service in lab.values())
    print("compose.yaml: passed.")


if __name__ == "__main__":
    main(sys.argv[1:])
