"""Who is asking. A visitor is a browser session, known by a random id in a signed cookie."""

import hashlib
import secrets
from contextvars import ContextVar

from flask import Flask, Response, current_app, g, request, session
from flask.sessions import SecureCookieSessionInterface

from .jobs import Jobs
from .settings import Settings
from .store import Store

# Set in a job's process, where there is no request.
job_store: ContextVar[Store] = ContextVar("job_store")


def visitor_store() -> Store:
    """Return the store of the visitor on whose behalf this callback or job runs."""
    if in_job := job_store.get(None):
        return in_job
    store: Store = g.setdefault("store", Store(current_app.extensions["structcov.storage"], _visitor_id()))
    return store


def visitor_jobs() -> Jobs:
    return Jobs(visitor_store(), current_app.extensions["structcov.queue"])


def _visitor_id() -> str:
    return str(session.setdefault("visitor", secrets.token_hex(16)))


class _Sessions(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure or request.headers.get("X-Forwarded-Proto") == "https"


def recognise_visitors(server: Flask, settings: Settings, secret: bytes) -> None:
    server.secret_key = secret
    server.session_interface = _Sessions()
    server.config.update(
        # Browsers share cookies between ports, so two servers on one host need two names.
        SESSION_COOKIE_NAME=f"structcov-{hashlib.sha256(secret).hexdigest()[:6]}",
        SESSION_COOKIE_PATH=settings.url_prefix,
        SESSION_COOKIE_SAMESITE="Lax",
    )

    @server.after_request
    def greet(response: Response) -> Response:
        # The id comes with the page, or its first parallel requests would each be given another.
        if response.mimetype == "text/html" and response.status_code == 200:
            _visitor_id()
        if (store := g.get("store")) and store.barred:
            # The new id follows from the old, so that a late reply to the old one leads to the same.
            session["visitor"] = hashlib.sha256(f"after {store.owner}".encode()).hexdigest()[:32]
        return response
