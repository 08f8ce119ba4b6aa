"""A classroom on one server: `python -m benchmarks.load [--visitors 50] [--seconds 120] [--redis]`.

The real app is served by gunicorn on loopback with its default settings. The visitors are threads of this
process, on the same cores.
"""

import argparse
import json
import random
import re
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pandas as pd
import psutil

from benchmarks.page_visitor import Failed, FitVisitor, PageVisitor
from components.hosting.settings import Settings
from components.simulate.experiment import INPUTS
from tests.components.hosting.services import ROOT, Deployment, until

DEFAULTS = Settings()
PAUSE_SECONDS = 4  # between one visitor's actions, on average
DRAG_STEPS = 5
ROUNDS, STEPS_PER_ROUND = 4, 100
LONG_JOB = {"simulate-runs.value": 10_000, "simulate-n.value": 2000}
MAX_SLOWDOWN, MAX_GROWTH = 3, 0.05


class Student:
    """Runs the recommended analysis on the dental data, under subject names of their own, which show a stray result."""

    def __init__(self, address, number):
        self.tag, self.random = f"V{number:03d}x", random.Random(number)
        self.page = FitVisitor(address, "tradeoff")
        self.seconds, self.failures, self.strays = defaultdict(list), [], 0
        frame = pd.read_csv(ROOT / "structcov_core/examples/dental.csv")
        frame.loc[1, "distance"] *= 10  # a typo, so that every answer names a subject
        self.file = frame.assign(subject=self.tag + frame["subject"]).to_csv(index=False).encode()

    def attend(self, classmates, until_time):
        action = self.upload
        while (pause := self.random.uniform(0, 2 * PAUSE_SECONDS)) < until_time - time.monotonic():
            time.sleep(pause)
            try:
                action(classmates)
            except Failed as failure:
                self.failures.append(str(failure))
            actions = (self.drag, self.refit, self.upload, self.bootstrap, self.borrow)
            (action,) = self.random.choices(actions, (55, 30, 5, 5, 5))

    @contextmanager
    def timed(self, action):
        start = time.perf_counter()
        yield
        self.seconds[action].append(time.perf_counter() - start)

    def drag(self, classmates):
        first = self.random.randint(1, 51 - DRAG_STEPS)
        for k in range(first, first + DRAG_STEPS):
            with self.timed("A step of the k slider"):
                self.page.run("tradeoff", {"tradeoff-k.value": k})
            self.strays += self.page.values["tradeoff-view.data"]["k"] != k
            time.sleep(0.1)

    def upload(self, classmates):
        with self.timed("An upload and its preview"):
            self.page.give("dental.csv", self.file, then_fit=False)
            self.check_own(self.page.last)
        self.refit(classmates)

    def refit(self, classmates):
        with self.timed("The recommended fit with its tables and figures"):
            self.page.edit("breakdown", self.random.randint(20, 50) / 100)
            self.check_own(self.page.last)
            self.page.view("estimates")

    def bootstrap(self, classmates):
        with self.timed("A bootstrap, as a job"):
            self.page.view("bootstrap", 999)

    def borrow(self, classmates):
        """Ask for a classmate's fit by its key, which must be refused."""
        result = self.random.choice(classmates).page.values.get("fit-result.data")
        if result and result is not self.page.values["fit-result.data"]:
            reply = self.page.start("fit-estimates", {"fit-estimates-order.data": result})
            self.strays += reply["state"] != "refused"

    def check_own(self, reply):
        self.strays += set(re.findall(r"V\d{3}x(?=[MF]\d\d\b)", json.dumps(reply))) != {self.tag}


def classroom(deployment, visitors, seconds):
    """Return the students after the class, and the web workers' resident megabytes at each second."""
    workers, memory = psutil.Process(deployment.web.process.pid).children, []
    with ThreadPoolExecutor(visitors) as pool:
        students = list(pool.map(lambda number: Student(deployment.address, number), range(visitors)))
        serving, end = workers(), time.monotonic() + seconds
        lessons = [pool.submit(student.attend, students, end) for student in students]
        while time.monotonic() < end:
            # Raises if a worker has died, whose successor would hide the growth.
            memory.append(np.mean([worker.memory_info().rss for worker in serving]) / 1e6)
            time.sleep(1)
        for lesson in lessons:
            lesson.result()
    return students, memory


@contextmanager
def every_slot_busy(address):
    page = PageVisitor(address, "simulate")
    page.values |= LONG_JOB
    settled = {
        "simulate-run-settled.data": {"values": [page.values[f"simulate-{name}.value"] for name in INPUTS]}
    }
    jobs = [page.start("simulate-run", settled)["job"] for _ in range(DEFAULTS.job_slots + 1)]

    def full():
        states = sorted(page.ask("simulate-run", job=job)["state"] for job in jobs)
        return states == ["queued", *["running"] * DEFAULTS.job_slots]

    until(full)
    time.sleep(1)
    yield
    assert full(), "A job ended before the measurement did."
    for job in reversed(jobs):
        page.ask("simulate-run", job=job, cancel=True)
    time.sleep(1)


def slider_times(address):
    """Return the seconds of slider requests on an idle and on a busy server, which take turns."""
    page, idle, busy = PageVisitor(address, "tradeoff"), [], []

    def drag(seconds):
        for step in range(STEPS_PER_ROUND):
            start = time.perf_counter()
            page.run("tradeoff", {"tradeoff-k.value": step % 50 + 1})
            seconds.append(time.perf_counter() - start)
            time.sleep(0.03)

    drag([])  # fills the caches
    for _ in range(ROUNDS):
        drag(idle)
        with every_slot_busy(address):
            drag(busy)
    return idle, busy


def report(students, memory, idle, busy):
    failures = [failure for student in students for failure in student.failures]
    strays, total = sum(one.strays for one in students), sum(one.page.requests for one in students)
    calm, loaded = (1000 * np.percentile(seconds, 95) for seconds in (idle, busy))
    quarters = [np.mean(part) for part in np.array_split(memory, 4)]
    growth = quarters[3] / quarters[2] - 1
    print("| check | measured | target | met |\n| --- | --- | --- | --- |")
    for check, measured, target, met in (
        ("Failed requests", f"{len(failures)} of {total:,}", "0", not failures),
        ("Results that were not the visitor's own", strays, "0", not strays),
        (
            "95th percentile of a slider request, every job slot busy against idle",
            f"{loaded:.0f} ms / {calm:.0f} ms = {loaded / calm:.2f}",
            f"at most {MAX_SLOWDOWN}",
            loaded / calm <= MAX_SLOWDOWN,
        ),
        (
            "Resident memory of a web worker, by quarter of the run",
            f"{', '.join(f'{quarter:.0f}' for quarter in quarters)} MB",
            f"the last adds under {MAX_GROWTH:.0%}",
            growth < MAX_GROWTH,
        ),
    ):
        print(f"| {check} | {measured} | {target} | {'yes' if met else 'no'} |")
    print("\n| action during the class | count | median | 95th percentile |\n| --- | --- | --- | --- |")
    for action in sorted({action for student in students for action in student.seconds}):
        seconds = [one for student in students for one in student.seconds[action]]
        middle, high = 1000 * np.percentile(seconds, [50, 95])
        print(f"| {action} | {len(seconds):,} | {middle:,.0f} ms | {high:,.0f} ms |")
    for failure in sorted(set(failures)):
        print(f"\nFailed: {failure}")


def main(visitors=50, seconds=120, redis=False):
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(folder, "app:server", redis=redis, web_workers=DEFAULTS.web_workers) as deployment,
    ):
        students, memory = classroom(deployment, visitors, seconds)
        idle, busy = slider_times(deployment.address)
    print(
        f"{visitors} visitors for {seconds} s; {DEFAULTS.web_workers} web workers and {DEFAULTS.job_slots} "
        f"job slots, {'on Redis and Celery' if redis else 'embedded'}.\n"
    )
    report(students, memory, idle, busy)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--redis", action="store_true")
    main(**vars(parser.parse_args()))
