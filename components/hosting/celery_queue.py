"""The Celery queue. A message carries only a ticket: the call and its result are in the store."""

import multiprocessing
import time
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from billiard import Process
from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

from .backends import Unavailable, redis_outage
from .execution import WATCH_SECONDS, Attempt, preload
from .jobs import Ticket
from .machine import CAN_FORK
from .settings import Settings
from .store import Storage


def _verifying(url: str) -> str:
    """Have a TLS connection check the server's certificate. Unless its address says so, Celery accepts any."""
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    options = {"ssl_cert_reqs": "required"} | dict(parse_qsl(parts.query))
    # Celery takes a spelling that it does not know for "none".
    if options["ssl_cert_reqs"] != "none":
        options = {"ssl_check_hostname": "true"} | options | {"ssl_cert_reqs": "required"}
    return parts._replace(query=urlencode(options)).geturl()


class CeleryQueue:
    name = "celery"

    def __init__(self, settings: Settings) -> None:
        self._storage = Storage(settings)
        # To Celery, a semicolon in a password would start the address of a second broker.
        broker = _verifying(settings.redis_url).replace(";", "%3B")
        self._celery = Celery("structcov", broker=broker, set_as_current=False)
        self._celery.conf.update(
            task_default_queue="structcov",
            task_ignore_result=True,
            task_publish_retry_policy={"max_retries": 1, "interval_start": 0},
            broker_transport_options={"socket_connect_timeout": 2, "max_retries": 1, "interval_start": 0},
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            # A busy worker must not reserve a job that an idle one could start.
            worker_disable_prefetch=True,
            worker_enable_remote_control=False,
            worker_concurrency=settings.job_slots,
            worker_pool="prefork" if CAN_FORK else "threads",
        )

        def run(ticket: str) -> None:
            self._watch(Ticket.parse(ticket))

        self._task: Any = self._celery.task(run, name="structcov.run", shared=False)

    def wake(self) -> None:
        """Workers are started by whoever runs the server."""

    def send(self, ticket: Ticket) -> None:
        try:
            self._task.delay(str(ticket))
        except (OperationalError, RedisError) as error:
            raise redis_outage(error) from None

    def work(self) -> None:
        """Run a worker until it is stopped."""
        preload()
        self._celery.conf.broker_transport_options = {}
        self._celery.worker_main(
            ["--quiet", "worker", "--without-gossip", "--without-mingle", "--without-heartbeat"]
        )

    def _watch(self, ticket: Ticket) -> None:
        attempt = Attempt(self._storage, ticket)
        # Without Redis the job can report nothing. Its records lapse, and the visitor is offered a retry.
        with suppress(Unavailable):
            if attempt.start(Process if CAN_FORK else multiprocessing.get_context("spawn").Process):
                try:
                    while attempt.watch():
                        time.sleep(WATCH_SECONDS)
                except BaseException:
                    attempt.stop()
                    raise
