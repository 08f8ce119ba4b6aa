"""Who may come in, and what the browser is told to allow."""

import hashlib
import hmac
import unicodedata
from base64 import b64decode

from dash import Dash
from flask import Response, request

from .settings import Settings

HEALTH_PATH = "/healthz"

HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
}

# Plotly and the Dash components write inline styles, and figures are exported through blob and data URLs.
POLICY = (
    "default-src 'self'; script-src 'self' {scripts}; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src 'self' data:; object-src 'none'; base-uri 'self'; "
    "form-action 'self'; frame-ancestors 'self'"
)


def guard(app: Dash, settings: Settings) -> None:
    def admit() -> Response | None:
        if request.path == HEALTH_PATH:
            return None
        if settings.password and not _knows(settings.password):
            challenge = {"WWW-Authenticate": 'Basic realm="structcov", charset="UTF-8"'}
            return Response("Log in with any user name and the password.\n", 401, challenge, "text/plain")
        # A browser attaches a remembered password to other sites' requests too.
        if request.method == "POST" and request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
            return Response("Requests from other sites are refused.\n", 403, mimetype="text/plain")
        return None

    # First in line, so that nothing is computed or served from a cache for a stranger.
    app.server.before_request_funcs.setdefault(None, []).insert(0, admit)

    def add_headers(response: Response) -> Response:
        response.headers.update(HEADERS)
        is_page = response.mimetype == "text/html"
        scripts = " ".join(dict.fromkeys(app.csp_hashes())) if is_page else ""
        response.headers["Content-Security-Policy"] = POLICY.format(scripts=scripts)
        if request.is_secure or request.headers.get("X-Forwarded-Proto") == "https":
            response.headers["Strict-Transport-Security"] = "max-age=15552000"
        else:
            del response.headers["Cross-Origin-Opener-Policy"]  # browsers complain of it over plain HTTP
        if request.method == "POST":
            response.headers["Cache-Control"] = "no-store"
        return response

    app.server.after_request(add_headers)


def _knows(password: str) -> bool:
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    try:
        given = b64decode(encoded).partition(b":")[2]
    except ValueError:
        return False
    try:
        text = given.decode()
    except UnicodeDecodeError:
        text = given.decode("latin-1")  # what clients other than browsers often send
    return scheme.lower() == "basic" and hmac.compare_digest(_digest(text), _digest(password))


def _digest(text: str) -> bytes:
    return hashlib.sha256(unicodedata.normalize("NFC", text).encode(errors="surrogateescape")).digest()
