"""The dashboard: `python app.py` serves it, and `gunicorn app:server` does too."""

from components.launcher import main, stopping_with_a_message
from components.shell import create_app

with stopping_with_a_message():
    app = create_app()
server = app.server

if __name__ == "__main__":
    main(server=server)
