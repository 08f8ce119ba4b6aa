"""Work whose course a test controls."""

import os
import subprocess
import time
from pathlib import Path

import scipy.linalg  # noqa: F401  (loads both BLAS libraries)
from flask import has_request_context
from threadpoolctl import threadpool_info

from components.hosting.visitor import visitor_store
from structcov_core.errors import StructcovError


def perform(task, argument, progress):
    if task == "hold":  # until the test creates the file `argument`
        Path(f"{argument}.pid").write_text(str(os.getpid()))
        while not Path(argument).exists():
            progress(0.4)
            time.sleep(0.02)
        return "released"
    if task == "silent":  # never reports, so only a kill can stop it and its child
        Path(f"{argument}.pid").write_text(str(subprocess.Popen(["sleep", "600"]).pid))
        time.sleep(600)
    if task == "read":
        return visitor_store().get(argument).decode()
    if task == "refuse":
        raise StructcovError("Column y is constant.", "response")
    if task == "crash":
        raise KeyError(visitor_store().get(argument).decode())
    if task == "pad":
        return "x" * int(argument)
    if task == "swell":
        held = []
        for _ in range(int(argument) // 10):
            held.append(b"x" * 10**7)
            time.sleep(0.01)
        time.sleep(0.2)
        return "fitted in"
    if task == "save":  # the upload `argument`, again and again
        content = visitor_store().get(argument)
        while True:
            visitor_store().put(content * 1000, key=argument[::-1])
    if task == "describe":
        threads = max(pool["num_threads"] for pool in threadpool_info())
        return f"{os.getpid()} {os.nice(0)} {threads}"
    if task == "spin":  # busy in a web worker, done at once in a job
        while has_request_context():
            progress(0.1)
        return "moved to a job"
    return argument
