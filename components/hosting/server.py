"""Fit a Dash app out for serving."""

import mimetypes
import os
import secrets
import threading
import time
from contextlib import suppress
from typing import Any

from dash import Dash
from flask import Flask, redirect, request
from flask.typing import ResponseReturnValue
from threadpoolctl import threadpool_limits
from werkzeug.exceptions import HTTPException

from .access import HEALTH_PATH, guard
from .backends import Unavailable
from .bodies import limit_bodies
from .bundles import bundle_assets
from .compression import compress
from .faults import explain
from .jobs import Queue
from .runner import ONE_THREAD, EmbeddedQueue
from .settings import Settings
from .store import Area, Storage
from .uploads import accept_uploads
from .visitor import recognise_visitors

SWEEP_SECONDS = 60
# A system's own table may be wrong, as Windows' registry often is, and a browser then refuses the file.
SERVED_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def install(app: Dash, settings: Settings) -> None:
    """Add access control, the store and jobs to an app made with `url_base_pathname=settings.url_prefix`."""
    server: Flask = app.server
    storage = Storage(settings)
    secret = settings.secret_key.encode() or storage.backend.settle_secret(secrets.token_bytes(32))
    server.extensions.update({"structcov.storage": storage, "structcov.queue": open_queue(settings)})
    for suffix, kind in SERVED_TYPES.items():
        mimetypes.add_type(kind, suffix)
    # Requests run side by side, so a thread pool for each would only fight over the cores. The variables
    # reach the libraries that are not loaded yet.
    threadpool_limits(1)
    os.environ.update(ONE_THREAD)

    guard(app, settings)
    limit_bodies(server)
    bundle_assets(app)
    compress(server, settings.url_prefix)
    recognise_visitors(server, settings, secret)
    accept_uploads(server, settings)
    _keep_house(settings, secret)
    server.register_error_handler(Exception, _answer_error)

    @server.get(HEALTH_PATH)
    def health() -> ResponseReturnValue:
        storage.backend.write(Area.PULSES, "health", b"ok", 1)  # a full disk or Redis can still be read
        return "ok\n", {"Content-Type": "text/plain", "Cache-Control": "no-store"}

    if settings.url_prefix != "/":

        def to_page() -> ResponseReturnValue:
            query = request.query_string.decode("latin-1")
            return redirect(settings.url_prefix + (f"?{query}" if query else ""))

        for path in ("/", settings.url_prefix.rstrip("/")):
            server.add_url_rule(path, view_func=to_page)


def open_queue(settings: Settings) -> Queue:
    if not settings.redis_url:
        return EmbeddedQueue(settings)
    from .celery_queue import CeleryQueue

    return CeleryQueue(settings)


def _answer_error(error: Exception) -> Any:
    """Stand in for Flask's handler, which would log the error's text."""
    if isinstance(error, HTTPException):
        return error
    told = explain(error)
    status = 500 if told is not error else 503 if isinstance(error, Unavailable) else 400
    return f"{told}\n", status, {"Content-Type": "text/plain; charset=utf-8"}


def _keep_house(settings: Settings, secret: bytes) -> None:
    """Erase expired files even while nobody visits."""
    storage = Storage(settings)  # of its own, or a web worker could be forked with this thread's lock held

    def sweep_for_ever() -> None:
        while True:
            with suppress(Unavailable):
                storage.sweep()
                if not settings.secret_key:
                    storage.backend.settle_secret(secret)  # in case the storage was emptied meanwhile
            time.sleep(SWEEP_SECONDS)

    threading.Thread(target=sweep_for_ever, name="structcov-sweeper", daemon=True).start()
