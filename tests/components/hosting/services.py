"""Real servers on loopback, each of which can be stopped and started again on the same port."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from components.hosting.execution import is_alive

ROOT = Path(__file__).resolve().parents[3]
SAMPLE_APP = "tests.components.hosting.sample_app:server"
PATIENCE_SECONDS = 120  # reached only by a failing test

NGINX_CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}
"""


def until(condition):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "Gave up waiting."
        time.sleep(0.03)
    return value


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return not is_alive(psutil.Process(pid))
    return True


def clean_environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("STRUCTCOV_")}
    return inherited | {f"STRUCTCOV_{name.upper()}": str(value) for name, value in settings.items()}


@contextmanager
def reserved_port():
    """Yield a port that a server can listen on, and that the system hands to no one else meanwhile."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("", 0))
        yield holder.getsockname()[1]


class Service:
    def __init__(self, command, log, port=None, environment=None):
        self.command, self.log, self.port, self.environment = command, log, port, environment

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [str(part) for part in self.command],
                cwd=ROOT,
                env=self.environment,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        if self.port:
            until(lambda: self.process.poll() is not None or self._listens())
            assert self.process.poll() is None, self.log.read_text()
        return self

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        """Ask the service to end, as an administrator would."""
        self.process.terminate()
        self.process.wait(PATIENCE_SECONDS)

    def kill(self):
        """End the service and all its processes at once, as a power cut would."""
        if self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            until(lambda: not (self.port and self._listens()))

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)


class Deployment(ExitStack):
    """gunicorn with two web workers, and with `redis` also a redis-server and a Celery worker."""

    def __init__(self, folder, target=SAMPLE_APP, *, redis=False, **settings):
        super().__init__()
        self.folder = Path(folder)
        self.settings = {"data_dir": self.folder / "data", "web_workers": 2} | settings
        try:
            if redis:
                port = self.enter_context(reserved_port())
                command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--dir", self.folder]
                self.redis = self._start("redis", [*command, "--save", "3600", "1"], port)
                self.settings["redis_url"] = f"redis://127.0.0.1:{port}/0"
                command = [sys.executable, "-c", "from components.launcher import work; work()"]
                self.worker = self._start("worker", command)
            port = self.enter_context(reserved_port())
            command = [sys.executable, "-m", "gunicorn", "--bind", f"127.0.0.1:{port}", target]
            self.web = self._start("web", command, port)
        except BaseException:
            self.close()
            raise
        self.origin = f"http://127.0.0.1:{port}"
        self.address = self.origin + settings.get("url_prefix", "/")

    def _start(self, name, command, port=None):
        service = Service(command, self.folder / f"{name}.log", port, clean_environment(**self.settings))
        self.callback(service.kill)
        return service.start()

    def behind_nginx(self, location):
        """Start nginx with a location block written for port 8050, and return its origin."""
        port = self.enter_context(reserved_port())
        location = location.replace("http://127.0.0.1:8050", self.origin)
        (self.folder / "nginx.conf").write_text(NGINX_CONFIGURATION.format(port=port, location=location))
        nginx = shutil.which("nginx") or "/usr/sbin/nginx"
        self._start("nginx", [nginx, "-e", "stderr", "-p", self.folder, "-c", "nginx.conf"], port)
        return f"http://127.0.0.1:{port}"

    def logs(self):
        return "".join(log.read_text() for log in self.folder.glob("*.log"))
