"""The route that takes a file, as the plain body of a request, into the visitor's store."""

import os
import threading
from tempfile import SpooledTemporaryFile
from typing import IO

from flask import Flask, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import ClientDisconnected, RequestEntityTooLarge

from .backends import Unavailable, disk_faults
from .bodies import discard_body
from .settings import MEGABYTE, Settings
from .visitor import visitor_jobs

UPLOAD_ROUTE = "_upload"
REPLACES_HEADER = "X-Replaces"  # the key of the upload whose place this one takes
_BROKEN_OFF = "Only a part of the file arrived. Check the connection, and choose it again."


def too_large(settings: Settings) -> str:
    return (
        f"The file is larger than this server's limit of {settings.max_upload_bytes / MEGABYTE:g} MB. Remove "
        "the columns that you do not need, or fit it on your own computer with the structcov command."
    )


def _receive(file: IO[bytes], most: int) -> None:
    # A body of unstated length is cut off silently at this mark, so one byte more must be let in.
    request.max_content_length = most + 1
    while part := request.stream.read(MEGABYTE):
        with disk_faults():
            file.write(part)
        if file.tell() > most:
            raise RequestEntityTooLarge
    if file.tell() < (request.content_length or 0):  # to gunicorn, a closed connection ends the body
        raise ClientDisconnected
    file.seek(0)


def accept_uploads(server: Flask, settings: Settings) -> None:
    # Files arrive side by side in nameless temporary files, and pass through memory one at a time.
    in_memory = threading.Lock()
    folder = str(settings.data_dir) if os.access(settings.data_dir, os.W_OK) else None

    @server.post(settings.url_prefix + UPLOAD_ROUTE)
    def upload() -> ResponseReturnValue:
        jobs = visitor_jobs()
        try:
            with SpooledTemporaryFile(MEGABYTE, dir=folder) as file:
                _receive(file, settings.max_upload_bytes)
                with in_memory:
                    key = jobs.store.put(file.read(), upload=True)
            jobs.store.drop_upload(request.headers.get(REPLACES_HEADER))
        except RequestEntityTooLarge:
            discard_body()
            return {"message": too_large(settings)}, 413
        except ClientDisconnected:
            return {"message": _BROKEN_OFF}, 400
        except Unavailable as error:
            discard_body()
            return {"message": str(error)}, 503
        jobs.queue.wake()  # ready by the time the columns are picked
        return {"key": key}
