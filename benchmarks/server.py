"""The memory of a real server with large files, and what it stores: `python -m benchmarks.server`."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil

from benchmarks.large_files import SITE_MODEL, trial
from benchmarks.page_visitor import FitVisitor
from tests.components.hosting.services import Deployment

PATIENCE_SECONDS = 900


def laboratory_values():
    return trial(79_000, extra_columns=23)


def questionnaire():
    """As many bytes in cells of two digits, of which there are far more."""
    frame = trial(184_000)
    items = np.random.default_rng(0).integers(10, 100, (len(frame), 23))
    return frame.assign(**{f"item{j}": column for j, column in enumerate(items.T)})


def resident_megabytes(processes):
    total = 0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


def peak_during(deployment, work):
    """Return the most that all the server's processes held together, with shared pages counted in each."""
    main, peak = psutil.Process(deployment.web.process.pid), 0
    with ThreadPoolExecutor() as pool:
        running = pool.submit(work)
        while not running.done():
            peak = max(peak, resident_megabytes([main, *main.children(recursive=True)]))
            time.sleep(0.02)
        running.result()
    return peak


def measure(content, model=None):
    """Return the server's peak while it reads a file and perhaps fits it, and its largest result, in MB."""
    with tempfile.TemporaryDirectory() as folder, Deployment(folder, "app:server") as deployment:
        page = FitVisitor(deployment.address, seconds=PATIENCE_SECONDS)

        def visit():
            page.give("study.csv", content, then_fit=False)
            if model:
                page.edits(model)

        peak = peak_during(deployment, visit)
        return peak, max(file.stat().st_size for file in deployment.folder.glob("data/results/*")) / 1e6


def main():
    print(f"| work | file | the server's peak (< 1,500 MB) | stored (a fit: < 30 MB) |\n{'| --- ' * 4}|")
    for work, make, model in (
        ("reading laboratory values", laboratory_values, None),
        ("reading two-digit answers", questionnaire, None),
        ("the recommended fit and REML, with 120 sites and a covariate", lambda: trial(20_000), SITE_MODEL),
    ):
        frame = make()
        content = frame.to_csv(index=False).encode()
        peak, stored = measure(content, model)
        file = f"{len(frame):,} × {frame.shape[1]}, {len(content) / 1e6:.0f} MB"
        print(f"| {work} | {file} | {peak:,.0f} MB | {stored:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
