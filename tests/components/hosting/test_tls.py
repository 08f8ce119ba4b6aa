"""The store and Celery against a real Redis with TLS, whose certificate no authority has signed."""

import subprocess

import kombu.pools
import pytest
import redis

from components.hosting.backends import RedisBackend, Unavailable
from components.hosting.celery_queue import CeleryQueue
from components.hosting.jobs import Ticket
from components.hosting.settings import Settings
from tests.components.hosting.services import Service, reserved_port


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Yield a function that makes the server's address. Its certificate is for 127.0.0.1 alone."""
    folder = tmp_path_factory.mktemp("tls")
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    with reserved_port() as port:
        command = f"redis-server --bind 127.0.0.1 --port 0 --tls-port {port} --tls-auth-clients no".split()
        command += ["--tls-cert-file", certificate, "--tls-key-file", key, "--dir", folder]
        server = Service([*command, "--requirepass", "hush"], folder / "log", port).start()
        yield lambda host, query: f"rediss://:hush@{host}:{port}/0{query.format(certificate)}"
        server.kill()


def logins(url):
    with redis.Redis.from_url(url) as client:
        return client.info("commandstats")["cmdstat_auth"]["calls"]


def send(url):
    kombu.pools.reset()  # it would reuse the TLS options of the last connection to this host
    CeleryQueue(Settings(redis_url=url)).send(Ticket("ann", "key", "celery"))


def write(url):
    RedisBackend(url).write("pulses", "test", b"", 1)


@pytest.mark.parametrize("use", [send, write])
def test_the_password_goes_only_to_a_server_with_a_trusted_certificate(address, use):
    trusted = address("127.0.0.1", "?ssl_ca_certs={}")
    before = logins(trusted)
    for doubtful in (address("127.0.0.1", ""), address("localhost", "?ssl_ca_certs={}")):
        with pytest.raises(Unavailable):
            use(doubtful)
    assert logins(trusted) == before + 1  # the count's own
    use(trusted)
