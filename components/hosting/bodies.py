"""The bodies of requests. Only an upload may be large."""

from flask import Flask, abort, request
from werkzeug.exceptions import RequestEntityTooLarge

from structcov_core.errors import StructcovError

from .settings import MEGABYTE

# JSON can take 30 times its size once it is parsed, and no limit guards a web worker's memory.
MAX_CALLBACK_BYTES = 2 * MEGABYTE
_MOST_DISCARDED_MEGABYTES = 200


def limit_bodies(server: Flask) -> None:
    # A body of unstated length is cut off silently at this mark, so one byte more must be let in.
    server.config["MAX_CONTENT_LENGTH"] = MAX_CALLBACK_BYTES + 1

    @server.before_request
    def refuse_packed() -> None:
        if request.content_encoding not in (None, "identity"):  # Dash would unpack it far beyond the limit
            discard_body()
            abort(415)


def check_size() -> None:
    """Refuse a body above the limit in words, for a route that can show them."""
    try:
        if len(request.get_data()) <= MAX_CALLBACK_BYTES:
            return
    except RequestEntityTooLarge:
        pass
    discard_body()
    raise StructcovError(
        f"What was entered is more than the {MAX_CALLBACK_BYTES // MEGABYTE} MB that the server takes at once. "
        "Shorten it, or use structcov from Python, which has no such limit."
    )


def discard_body() -> None:
    """Read on, within reason: a sender who is cut off sees a broken connection and not the refusal."""
    if request.environ.get("wsgi.input_terminated"):
        for _ in range(_MOST_DISCARDED_MEGABYTES):
            if not request.environ["wsgi.input"].read(MEGABYTE):
                break
