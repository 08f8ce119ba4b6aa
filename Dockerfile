# Any image with Python 3.11 or newer and its venv module will do.
ARG BASE_IMAGE=python:3.11.14-slim-bookworm

FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src
RUN python3 -m venv /opt/structcov
# The libraries come first, so that a change to the source does not install them again.
COPY requirements.txt ./
RUN /opt/structcov/bin/pip install --quiet -r requirements.txt
COPY . ./
RUN /opt/structcov/bin/pip install --quiet --constraint requirements-dev.txt ".[celery]" \
    && cd /opt/structcov/lib/python3*/site-packages \
    && find pandas scipy -type d -name tests -prune -exec rm -r {} +

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --no-create-home --home-dir /data structcov \
    && install -d -m 700 -o structcov -g structcov /data
COPY --from=build /opt/structcov /opt/structcov
ENV PATH=/opt/structcov/bin:/usr/local/bin:/usr/bin:/bin \
    PYTHONUNBUFFERED=1 \
    STRUCTCOV_DATA_DIR=/data \
    TMPDIR=/dev/shm
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["structcov-dashboard", "--host", "0.0.0.0", "--port", "8050"]
