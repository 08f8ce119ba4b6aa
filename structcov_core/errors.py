"""The exception that all bad input raises."""


class StructcovError(ValueError):
    """Input that cannot be used. The message says what is wrong, where, and what to do.

    `option` names the keyword at fault (such as "response" or "decimal"), if there is one, so that a
    form can show the message beside that control.
    """

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option
