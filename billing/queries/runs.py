"""How far a run has got."""

from collections import Counter
from dataclasses import dataclass

from billing.models import Run
from dr_programs.figures import listed


@dataclass(frozen=True)
class Progress:
    done: int
    size: int
    counts: Counter[str]
    problems: list[str]

    @property
    def is_finished(self) -> bool:
        return self.done == self.size

    @property
    def summary(self) -> str:
        return listed(f"{number:,} {state}" for state, number in sorted(self.counts.items())) or "Nothing"


def progress(run: Run) -> Progress:
    parts = list(run.parts.defer("ids"))
    return Progress(
        done=sum(part.size for part in parts if part.due_at is None),
        size=sum(part.size for part in parts),
        counts=sum((Counter(part.counts) for part in parts), Counter()),
        problems=[problem for part in parts for problem in part.problems],
    )
