"""The commands `structcov-dashboard` and `structcov-worker`."""

import argparse
import ipaddress
import os
import socket
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from structcov_core.errors import StructcovError

from .hosting.machine import CAN_FORK
from .hosting.settings import Settings

if TYPE_CHECKING:
    from flask import Flask

HOST, PORT = "127.0.0.1", 8050
THREADS = 8


@contextmanager
def stopping_with_a_message() -> Iterator[None]:
    """End a start that a setting prevents, without a traceback."""
    try:
        yield
    except StructcovError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2) from None


def main(arguments: Sequence[str] | None = None, server: "Flask | None" = None) -> None:
    """Serve the dashboard, or `server` if it has been built already."""
    parser = argparse.ArgumentParser(
        prog="structcov-dashboard",
        description="Serve the dashboard. STRUCTCOV_* variables set the rest: see docs/deployment.md.",
    )
    parser.add_argument("--host", default=HOST, help="address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=PORT, help="port to listen on (default: %(default)s)")
    options = parser.parse_args(arguments)
    host = options.host.strip("[]")
    address = f"[{host}]:{options.port}" if ":" in host else f"{host}:{options.port}"
    with stopping_with_a_message():
        settings = Settings.from_environment()
        _check_address(host, options.port)
        if server is None:
            from .shell import create_app

            server = create_app().server
    print(f"structcov is at http://{address}{settings.url_prefix} (Ctrl-C stops it)", flush=True)
    if CAN_FORK:
        _serve_with_gunicorn(server, address, settings)
    else:
        _serve_with_waitress(server, address, settings)


def work() -> None:
    """Run jobs for dashboards that share STRUCTCOV_REDIS_URL."""
    parser = argparse.ArgumentParser(prog="structcov-worker", description=work.__doc__)
    parser.parse_args()
    with stopping_with_a_message():
        settings = Settings.from_environment()
        if not settings.redis_url:
            raise StructcovError("Set STRUCTCOV_REDIS_URL. Without it the dashboard runs its jobs itself.")
        from .hosting.server import open_queue

        queue: Any = open_queue(settings)
    print(_slots(settings), file=sys.stderr, flush=True)
    queue.work()


def _check_address(host: str, port: int) -> None:
    try:
        # It does not listen, or whatever waits for the port to open would be misled.
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, sys.platform != "win32")
            probe.bind((host, port))
    except (OSError, OverflowError) as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise StructcovError(
            f"Cannot listen on {host}, port {port}: {reason}. Choose another --host or --port."
        ) from None


def warn_if_exposed(hosts: Sequence[str], settings: Settings, warn: Callable[[str], object]) -> None:
    for host in hosts:
        addresses = {str(found[4][0]) for found in socket.getaddrinfo(host or "0.0.0.0", None)}
        if not settings.password and not all(ipaddress.ip_address(one).is_loopback for one in addresses):
            warn(
                f"Listening on {host} without a password: anyone who can reach this machine can use the "
                "dashboard. Set STRUCTCOV_PASSWORD."
            )


def start_up_lines(settings: Settings) -> str:
    """Say what a slip in the settings would otherwise change unnoticed."""
    login = "Login is ON." if settings.password else "Login is OFF: STRUCTCOV_PASSWORD is unset or empty."
    if settings.redis_url:
        return login
    return f"{login}\n{_slots(settings)}"


def _slots(settings: Settings) -> str:
    return f"Jobs: {settings.job_slots} at a time, of at most {settings.job_memory_mb:,g} MB each."


def gunicorn_options(settings: Settings) -> dict[str, Any]:
    """Return what both the launcher and gunicorn.conf.py tell gunicorn."""

    def on_starting(arbiter: Any) -> None:
        print(start_up_lines(settings), file=sys.stderr, flush=True)
        hosts = [address[0] for address in arbiter.address if isinstance(address, tuple)]
        warn_if_exposed(hosts, settings, arbiter.log.warning)

    # Hosting platforms name their port in PORT, which gunicorn follows by itself.
    address = {} if "PORT" in os.environ else {"bind": f"{HOST}:{PORT}"}
    return address | {
        "workers": settings.web_workers,
        "worker_class": "gthread",
        "threads": THREADS,
        # Workers share the imported libraries, and a killed one is replaced at once. Without this they are
        # forked before any library or thread has started.
        "preload_app": CAN_FORK,
        "graceful_timeout": 5,
        # A kept connection ties its visitor to one worker, which may be busy while the others idle.
        "keepalive": 0,
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
        "control_socket_disable": True,
        "on_starting": on_starting,
    }


def _serve_with_gunicorn(server: "Flask", address: str, settings: Settings) -> None:
    from gunicorn.app.base import BaseApplication

    class Application(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in (
                gunicorn_options(settings) | {"bind": address, "loglevel": "warning"}
            ).items():
                self.cfg.set(name, value)

        def load(self) -> "Flask":
            return server

    Application().run()


def _serve_with_waitress(server: "Flask", address: str, settings: Settings) -> None:
    from waitress import serve

    print(start_up_lines(settings), file=sys.stderr, flush=True)
    warn_if_exposed(
        [address.rpartition(":")[0].strip("[]")], settings, lambda text: print(text, file=sys.stderr)
    )
    serve(server, listen=address, threads=THREADS, clear_untrusted_proxy_headers=False)
