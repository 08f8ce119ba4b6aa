"""Work whose course a test controls."""

import os
import time
from pathlib import Path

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
    if task == "silent":  # never reports, so only a kill can stop it
        Path(f"{argument}.pid").write_text(str(os.getpid()))
        time.sleep(600)
    if task == "read":
        return visitor_store().get(argument).decode()
    if task == "refuse":
        raise StructcovError("Column y is constant.", "response")
    if task == "crash":
        raise KeyError(visitor_store().get(argument).decode())
    if task == "pad":
        return "x" * int(argument)
    if task == "describe":
        return f"nice {os.nice(0)}, threads {max(pool['num_threads'] for pool in threadpool_info())}"
    if task == "spin":  # busy in a web worker, done at once in a job
        while os.nice(0) < 19:
            progress(0.1)
        return "moved to a job"
    return argument
