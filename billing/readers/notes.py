"""What a reader has to say about a file besides its series."""

from collections import Counter

from billing.readers.series import Channel, Option, Outline, Unreadable

LONGEST_QUOTE = 60


class NoIntervals(Unreadable):
    """A cover sheet, a daily summary or a gas meter: passed over if it comes with something that can be read."""

    def __init__(self, message: str, *, has_data: bool = True, option: Option | None = None) -> None:
        super().__init__(message, option=option)
        self.has_data = has_data
        """Whether passing it over deserves a warning."""


class Notes:
    """Decisions and warnings, each said once however many meters it applies to."""

    def __init__(self) -> None:
        self._decisions: dict[str, None] = {}
        self._warnings: dict[str, str] = {}
        self._times_warned: Counter[str] = Counter()
        self._outlines: dict[tuple[tuple[str, ...], ...], Outline] = {}

    def for_part(self) -> "Notes":
        """For a sheet or file that may be left out. Only its outlines are kept whatever becomes of it."""
        notes = Notes()
        notes._outlines = self._outlines
        return notes

    def outline(self, outline: Outline) -> None:
        key = (outline.headings, outline.titles)
        if key not in self._outlines or (outline.roles and not self._outlines[key].roles):
            self._outlines[key] = outline

    def decide(self, sentence: str) -> None:
        self._decisions[sentence] = None

    def warn(self, sentence: str, *, topic: str | None = None, count: int = 1) -> None:
        """Of the warnings that share a topic, the first is kept and the others are counted."""
        self._warnings.setdefault(topic or sentence, sentence)
        if topic:
            self._times_warned[topic] += count

    def include(self, other: "Notes") -> None:
        self._decisions |= other._decisions
        for topic, sentence in other._warnings.items():
            self._warnings.setdefault(topic, sentence)
        self._times_warned += other._times_warned

    @property
    def outlines(self) -> list[Outline]:
        """The tables that were understood; failing any, the one that looks most like data."""
        found = list(self._outlines.values())
        fullest = sorted(found, key=lambda outline: -sum(map(len, outline.samples)))
        return [outline for outline in found if outline.roles] or fullest[:1]

    @property
    def layout(self) -> list[str]:
        return list(self._decisions)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{sentence} ({others:,} more like this.)" if (others := self._times_warned[topic] - 1) > 0 else sentence
            for topic, sentence in self._warnings.items()
        ]


def quote(text: str) -> str:
    """A piece of the file, made safe to show on one line."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:LONGEST_QUOTE]).strip()
    return f"'{shown}…'" if len(text) > LONGEST_QUOTE else f"'{shown}'"


def subject(name: str, channel: Channel) -> str:
    """A series, as the subject of a sentence."""
    return f"The {channel} series of {quote(name)}" if name else f"The {channel} series"
