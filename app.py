"""The dashboard: `python app.py` serves it, and `gunicorn app:server` does too."""

from components.shell import create_app

app = create_app()
server = app.server

if __name__ == "__main__":
    from components.launcher import main

    main(server=server)
