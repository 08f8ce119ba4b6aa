"""The Fit data tab's work, which waits at a gate while the file `halt` names one."""

from contextlib import suppress

from components.fit.analysis.step import step as real_step
from components.hosting.settings import Settings
from components.widgets.job_panel import leave_to_a_job
from tests.components.hosting.sample_work import perform


def folder():
    return Settings.from_environment().data_dir.parent


def step(state, edits, progress):
    def progress_or_wait(share):
        with suppress(FileNotFoundError):
            perform("hold", (folder() / "halt").read_text(), progress)
        progress(share)

    if (folder() / "as-job").exists():
        leave_to_a_job()
    return real_step(state, edits, progress_or_wait)
