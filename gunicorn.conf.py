"""Read by `gunicorn app:server` in this folder. Flags on the command line override it."""

from components.hosting.settings import Settings
from components.launcher import gunicorn_options, stopping_with_a_message

with stopping_with_a_message():
    globals().update(gunicorn_options(Settings.from_environment()))
