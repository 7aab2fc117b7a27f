"""How an operation says no."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Breach:
    """One broken rule. The code is public; the message says what happened and what would work."""

    code: str
    message: str
    clause: str = ""

    def __str__(self) -> str:
        source = f"{self.code}; {self.clause}" if self.clause else self.code
        return self.message if self.code == INVALID else f"{self.message} [{source}]"


INVALID = "invalid"
"""The code of a request that is wrong in itself, whatever the tariff says."""


class Refusal(Exception):
    """An operation was refused, and stored nothing."""

    def __init__(self, breaches: Iterable[Breach] | str) -> None:
        self.breaches = [Breach(INVALID, breaches)] if isinstance(breaches, str) else list(breaches)
        super().__init__(" ".join(map(str, self.breaches)))

    @property
    def codes(self) -> list[str]:
        return sorted({breach.code for breach in self.breaches})


def refuse_any(breaches: Iterable[Breach]) -> None:
    if found := list(breaches):
        raise Refusal(found)
