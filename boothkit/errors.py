"""Errors that are shown to people: one line with the cause and the remedy, and no traceback."""


class BoothError(Exception):
    """Something failed, and there is advice to give."""

    exit_code = 1

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}".strip()


class InputError(BoothError):
    """The user's arguments or files are at fault."""

    exit_code = 2


class MissingExtraError(BoothError):
    """An optional dependency is needed and absent."""

    @classmethod
    def of(cls, extra: str, reason: BaseException) -> "MissingExtraError":
        return cls(
            f"This needs the '{extra}' extra ({reason}).",
            f"In the capturectl checkout, run: pip install '.[{extra}]'",
        )
