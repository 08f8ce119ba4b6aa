"""A real server and a real browser, for the tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]


@contextmanager
def serve(target="app:server", workers=2, **environment):
    """Run gunicorn on a free loopback port with an empty data folder, and yield the page's address."""
    with socket.create_server(("127.0.0.1", 0)) as listener, tempfile.TemporaryDirectory() as folder:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("STRUCTCOV_")}
        options = ["--bind", f"fd://{listener.fileno()}", "--workers", str(workers), "--log-level", "warning"]
        process = subprocess.Popen(
            [sys.executable, "-m", "gunicorn", *options, "--preload", target],
            cwd=ROOT,
            env=inherited | {"STRUCTCOV_DATA_DIR": folder} | environment,
            pass_fds=[listener.fileno()],
        )
        prefix = environment.get("STRUCTCOV_URL_PREFIX", "/")
        port = listener.getsockname()[1]
        address = f"http://127.0.0.1:{port}{prefix}"
        listener.close()  # gunicorn has its own copy, so the request below waits for it, or fails if it dies
        health = f"http://127.0.0.1:{port}/healthz"  # which needs no password
        try:
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(health, timeout=120).close()
            yield address
        finally:
            process.terminate()
            process.wait(60)


@contextmanager
def chromium():
    """Yield the Chromium on the PATH, or else Playwright's own."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        try:
            yield browser
        finally:
            browser.close()


def watch(page, address):
    """Return a list that collects the page's console complaints, exceptions and requests to other hosts."""
    problems = []
    own = ("/".join(address.split("/")[:3]) + "/", "blob:", "data:")

    def on_message(message):
        if message.type in ("error", "warning"):
            problems.append(f"console {message.type}: {message.text}")

    def on_request(request):
        if not request.url.startswith(own):
            problems.append(f"request to another host: {request.url}")

    page.on("console", on_message)
    page.on("request", on_request)
    page.on("pageerror", lambda error: problems.append(f"exception: {error}"))
    return problems
