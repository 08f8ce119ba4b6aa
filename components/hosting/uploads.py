"""The route that takes a file, as the plain body of a request, into the visitor's store."""

from flask import Flask, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import RequestEntityTooLarge

from .backends import Unavailable
from .settings import MEGABYTE, Settings
from .visitor import visitor_jobs

UPLOAD_ROUTE = "_upload"
_MOST_DISCARDED_MEGABYTES = 200


def too_large(settings: Settings) -> str:
    return (
        f"The file is larger than this server's limit of {settings.max_upload_bytes / MEGABYTE:g} MB. Remove "
        "the columns that you do not need, or fit it on your own computer with the structcov command."
    )


def _discard_body() -> None:
    """Read on, within reason: a sender who is cut off sees a broken connection and not the refusal."""
    if request.environ.get("wsgi.input_terminated"):
        for _ in range(_MOST_DISCARDED_MEGABYTES):
            if not request.environ["wsgi.input"].read(MEGABYTE):
                break


def accept_uploads(server: Flask, settings: Settings) -> None:
    @server.post(settings.url_prefix + UPLOAD_ROUTE)
    def upload() -> ResponseReturnValue:
        # A body of unstated length is cut off silently at this mark, so one byte more must be let in.
        request.max_content_length = settings.max_upload_bytes + 1
        try:
            content = request.get_data(cache=False)
            if len(content) > settings.max_upload_bytes:
                raise RequestEntityTooLarge
            jobs = visitor_jobs()
            key = jobs.store.put(content, upload=True)
        except RequestEntityTooLarge:
            _discard_body()
            return {"message": too_large(settings)}, 413
        except Unavailable as error:
            return {"message": str(error)}, 503
        jobs.queue.wake()  # ready by the time the columns are picked
        return {"key": key}
