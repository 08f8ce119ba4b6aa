"""The second half of check-image.sh: run a buildah container as compose.yaml would, and use it."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.harness import chromium, watch
from tests.components.hosting.fit_tab import EMPTY_TAB, expect_fit, set_breakdown, upload_dental
from tests.components.hosting.services import PATIENCE_SECONDS, Service, has_ended, until

ADDRESS = "http://127.0.0.1:8050/"
PASSWORD = "pässword"
RUNTIME_FOLDERS = ("/dev", "/etc", "/proc", "/run", "/sys")  # buildah fills these; only root can write there


def run(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


class Container:
    def __init__(self, name, folder):
        self.folder = folder
        self.config = json.loads(run("buildah", "inspect", name))["Docker"]["config"]
        self.user = int(self.config["User"].partition(":")[0])
        root = run("buildah", "mount", name)
        self.megabytes = run("du", "-sm", root).split()[0]
        (volume,) = self.config["Volumes"]
        run("cp", "-a", root + volume, folder / "volume")  # as Docker fills a new volume
        self._options = [f"--volume={folder / 'volume'}:{volume}", "--network=host"]
        # buildah has no read-only mode, so the folders of the root are mounted read-only over themselves.
        for path in (*Path(root).iterdir(), Path(root, "run/lock")):
            inside = f"/{path.relative_to(root)}"
            if path.is_dir() and not path.is_symlink() and inside not in (volume, *RUNTIME_FOLDERS):
                self._options.append(f"--volume={path}:{inside}:ro")
        self._options.append(name)

    def command(self, arguments, **settings):
        variables = [f"--env=STRUCTCOV_{name.upper()}={value}" for name, value in settings.items()]
        return ["buildah", "run", *variables, *self._options, "--", *arguments]

    def service(self, arguments, port=None, **settings):
        return Service(self.command(arguments, **settings), self.folder / f"{arguments[0]}.log", port)

    def complaint(self):
        """Run the image's health check, and return its complaint if it fails."""
        check = self.command(self.config["Healthcheck"]["Test"][1:])
        finished = subprocess.run(check, capture_output=True, text=True)
        return finished.stderr if finished.returncode else None


def stop(service):
    """Signal the container's main process, as `docker stop` does."""
    processes = service.descendants()
    next(process for process in processes if process.uids().real != 0).terminate()
    service.process.wait(PATIENCE_SECONDS)
    until(lambda: all(has_ended(process.pid) for process in processes))


def use(container, browser, **settings):
    web = container.service(container.config["Cmd"], 8050, **settings).start()
    assert (complaint := container.complaint()) is None, complaint
    assert ("without a password" in web.log.read_text()) == ("password" not in settings)
    servers = [process for process in web.descendants() if process.name().startswith("structcov")]
    assert {process.uids().real for process in servers} == {container.user} != {0}
    with browser.new_page(http_credentials={"username": "anyone", "password": PASSWORD}) as page:
        problems = watch(page, ADDRESS)
        page.goto(ADDRESS + EMPTY_TAB)
        upload_dental(page)
        expect_fit(page, 0.5)
        stop(web)
        assert "ConnectionRefusedError" in container.complaint()
        web.start()
        set_breakdown(page, 0.3)
        expect_fit(page, 0.3)
        page.locator("#fit-view").get_by_label("Bootstrap").check()  # always a job
        expect(page.locator("#fit-bootstrap-body")).to_contain_text("Mean at")
    assert problems == [], problems
    stop(web)


def main(name):
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    run("ip", "link", "set", "lo", "up")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        container = Container(name, Path(folder))
        writing = subprocess.run(container.command(["touch", "/tmp/file"]), capture_output=True, text=True)
        assert "Read-only file system" in writing.stderr, writing
        try:
            use(container, browser, password=PASSWORD)
            print(
                f"Embedded: passed, as user {container.user} on a read-only root of {container.megabytes} MB."
            )
            command = ["redis-server", "--bind", "127.0.0.1", "--save", ""]
            Service(command, Path(folder, "redis.log"), 6379).start()
            container.service(["structcov-worker"], redis_url="redis://127.0.0.1").start()
            use(container, browser, redis_url="redis://127.0.0.1")
            print("With Redis and a worker: passed.")
        except BaseException:
            for log in Path(folder).glob("*.log"):
                print(f"{log.name}:\n{log.read_text()}", file=sys.stderr)
            raise


if __name__ == "__main__":
    main(sys.argv[1])
