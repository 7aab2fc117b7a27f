"""Reading the environment, so that a bad value stops the start with its variable's name."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import environ

_YES_OR_NO = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class Variables(environ.Env):  # type: ignore[misc]
    def choice(self, name: str, choices: Sequence[str], default: str) -> str:
        if (value := str(self.str(name, "") or default).lower()) not in choices:
            raise SystemExit(f"{name} is '{value}'. Give one of: {', '.join(choices)}.")
        return value

    def flag(self, name: str) -> bool:
        """Unlike `bool`, which takes a misspelt "true" for false, and so would quietly turn a safeguard off."""
        return _YES_OR_NO[self.choice(name, list(_YES_OR_NO), "false")]

    def count(self, name: str, default: int, *, least: int = 1) -> int:
        value = str(self.str(name, "") or default).strip()
        if not value.isdecimal() or int(value) < least:
            raise SystemExit(f"{name} is '{value}'. Give a whole number, {least} or more.")
        return int(value)

    def address(self, name: str, schemes: Sequence[str]) -> Any:
        """The message does not quote it, as it may hold a password."""
        value = self.str(name, "")
        if value and value.partition("://")[0] not in schemes:
            raise SystemExit(f"{name} must start with one of: {', '.join(f'{each}://' for each in schemes)}")
        return value


@contextmanager
def reading(name: str, advice: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, OSError):
        raise SystemExit(f"{name} cannot be read. {advice}") from None
