"""Compress responses, and each of the large script bundles only once."""

from dash.fingerprint import check_fingerprint
from flask import Flask, Response, g, request
from flask_compress import Compress

# Zstandard packs plotly.min.js several times faster than gzip, which the first visitor would notice.
ENCODINGS = ["zstd", "br", "gzip"]


def compress(server: Flask, url_prefix: str) -> None:
    bundles: dict[tuple[object, ...], tuple[bytes, list[tuple[str, str]]]] = {}

    @server.before_request
    def recall() -> Response | None:
        if request.method != "GET" or not request.path.startswith(f"{url_prefix}_dash-component-suites/"):
            return None
        # No free text from the request is in the key, so the number of copies is bounded.
        key = (*check_fingerprint(request.path), request.accept_encodings.best_match(ENCODINGS))  # type: ignore[no-untyped-call]
        if key not in bundles:
            g.bundle = key
            return None
        content, headers = bundles[key]
        response = Response(content, headers=headers)
        response.make_conditional(request)
        return response

    # Flask runs these hooks in reverse, so this one sees the compressed response.
    @server.after_request
    def remember(response: Response) -> Response:
        if "bundle" in g and response.status_code == 200 and response.content_encoding == g.bundle[-1]:
            bundles[g.bundle] = (response.get_data(), list(response.headers))
        return response

    server.config.update(COMPRESS_ALGORITHM=ENCODINGS, COMPRESS_LEVEL=4)
    Compress(server)
