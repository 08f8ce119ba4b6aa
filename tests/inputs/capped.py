"""Runs `structcov` once for each request on standard input, under a cap on memory and processor time.

A request is a line of JSON with the arguments, and the answer one with the exit status and standard error.
Each runs in a fork of this process, so the imports are paid once and count against neither cap.
"""

import json
import os
import resource
import sys
import tempfile

import psutil

import structcov_core.cli.requested
import structcov_core.fitting  # noqa: F401
from structcov_core.cli import main

MEMORY, SECONDS = 500_000_000, 20


def run(arguments):
    with tempfile.TemporaryFile("w+") as errors:
        if not (child := os.fork()):
            cap = psutil.Process().memory_info().vms + MEMORY
            resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
            resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
            os.dup2(errors.fileno(), 1)
            os.dup2(errors.fileno(), 2)
            sys.exit(main(arguments))
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        errors.seek(0)
        return status, errors.read()


if __name__ == "__main__":
    for request in sys.stdin:
        print(json.dumps(run(json.loads(request))), flush=True)
