"""The Fit data tab's work, which waits at a gate while the file `halt` names one."""

from contextlib import suppress

from components.fit.model.fitting import run as real_run
from components.hosting.settings import Settings
from tests.components.hosting.sample_work import perform


def folder():
    return Settings.from_environment().data_dir.parent


def run(values, progress):
    def progress_or_wait(share):
        with suppress(FileNotFoundError):
            perform("hold", (folder() / "halt").read_text(), progress)
        progress(share)

    return real_run(values, progress_or_wait)
