"""A visitor without a browser, who makes the requests that the page's scripts make."""

from http.client import HTTPConnection
from urllib.parse import urlsplit

import requests

from tests.components.hosting.services import PATIENCE_SECONDS, until

PENDING = ("queued", "running")


class Visitor:
    def __init__(self, address, panel="sample"):
        self.address, self.panel = address, panel
        self.session = requests.Session()
        self.session.trust_env = False
        # Each request may then reach any web worker, and none is sent to one that a test has killed.
        self.session.headers["Connection"] = "close"

    def get(self, path="", **options):
        return self.session.get(self.address + path, timeout=PATIENCE_SECONDS, **options)

    def post(self, path, **options):
        return self.session.post(self.address + path, timeout=PATIENCE_SECONDS, **options)

    def upload(self, content):
        response = self.post("_upload", data=content)
        response.raise_for_status()
        return response.json()["key"]

    def start_upload(self, part, length=None):
        """Send the first part of a file, in chunks if no length is given, and return the connection."""
        connection = HTTPConnection(urlsplit(self.address).netloc, timeout=PATIENCE_SECONDS)
        cookies = "; ".join(f"{cookie.name}={cookie.value}" for cookie in self.session.cookies)
        size = {"Content-Length": str(length)} if length else {"Transfer-Encoding": "chunked"}
        body = part if length else b"%x\r\n%s\r\n" % (len(part), part)
        connection.request("POST", "/_upload", body, size | {"Cookie": cookies})
        return connection

    def ask(self, **request):
        response = self.post(f"_work/{self.panel}", json=request)
        response.raise_for_status()
        return response.json()

    def order(self, task, argument="", *, quick=False, job=None):
        """Start a task of sample_work.py."""
        return self.ask(values=[[task, str(argument), quick], None], job=job)

    def follow(self, reply, until_reply=lambda reply: reply["state"] not in PENDING):
        def look():
            latest = self.ask(job=reply["job"])
            assert until_reply(latest) or latest["state"] in PENDING, latest
            return until_reply(latest) and latest

        return reply if until_reply(reply) else until(look)

    def result(self, task, argument="", *, quick=False):
        reply = self.follow(self.order(task, argument, quick=quick))
        assert reply["state"] == "done", reply
        return reply["outputs"][0]

    def refusal(self, task, argument="", *, quick=False):
        reply = self.follow(self.order(task, argument, quick=quick))
        assert reply["state"] == "refused", reply
        return reply["outputs"][1]


class Gate:
    """Holds the task "hold" until it is opened."""

    def __init__(self, path):
        self.path, self._pid_file = path, path.with_suffix(".pid")

    def __str__(self):
        return str(self.path)

    def open(self):
        self.path.touch()

    def reached(self):
        return self._pid_file.exists() and self._pid_file.read_text()

    def pid(self):
        """Wait for the task to start, and return its process id."""
        return int(until(self.reached))
