"""What each contract agreed and was asked in a period. A large program's are mostly alike, and are worked out once."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from django.db.models import Model, prefetch_related_objects

from billing.charges.basis import Obligation, Part
from billing.queries.inputs import Json, event_inputs, option_inputs, participation_inputs, terms_inputs
from billing.queries.obligations import obligation_of
from dr_programs.bulk import among
from dr_programs.models import Contract, Event, Nomination, Participation
from dr_programs.queries.stretches import stretches
from dr_programs.tariffs.eligibility import Days

Values = tuple[Any, ...]


def _columns(model: type[Model]) -> list[str]:
    """All of them, so that one that is added later tells contracts apart without anybody remembering to."""
    return [field.attname for field in model._meta.concrete_fields if field.name not in ("id", "contract")]


_OF_ITS_NOTICES = {"told_at", "acknowledged_revision", "acknowledged_at", "acknowledged_by"}
"""These differ for every customer. Of them, settlement reads only when it was told."""
_FACTS = [name for name in _columns(Participation) if name not in {"event_id", *_OF_ITS_NOTICES}]
_NOBODY = 0
"""The id of a participation that stands for many. It has no nominations."""


@dataclass(frozen=True)
class Agreement:
    contract: Contract
    """One of those that are alike, with its terms and options."""
    parts: list[Part]
    terms: list[Json]
    options: list[Json]


def agreements(contracts: Sequence[Contract], days: Days, reach: Days, *, has_options: bool) -> dict[int, Agreement]:
    """By contract. `reach` has the days of the period, and of all that it looks at on either side."""
    relations = ["terms", *["options"] * has_options]
    stored = [_rows(relation, contracts) for relation in relations]

    def likeness(contract: Contract, rows: Iterable[Values]) -> Hashable:
        return max(contract.starts_on, reach.first), min(contract.ends_on or date.max, reach.last), *rows

    keys = {each.pk: likeness(each, [rows.get(each.pk, ()) for rows in stored]) for each in contracts}
    found: dict[Hashable, Agreement] = {}
    while samples := list({keys[each.pk]: each for each in contracts if keys[each.pk] not in found}.values()):
        prefetch_related_objects(samples, *relations)
        for each in samples:
            # A sample may have been changed since its rows were read. It then stands for no other.
            keys[each.pk] = likeness(each, [tuple(map(_values, getattr(each, name).all())) for name in relations])
            options = option_inputs(each) if has_options else []
            found[keys[each.pk]] = Agreement(each, list(_parts(each, days)), terms_inputs(each, reach.last), options)
    return {pk: found[key] for pk, key in keys.items()}


def _parts(contract: Contract, days: Days) -> Iterator[Part]:
    program = contract.program
    for stretch in stretches(contract, days):
        yield Part.of(stretch.days, days, stretch.tariff, stretch.terms, program.calendar_under(stretch.tariff))


@dataclass(frozen=True)
class _Asked:
    """A contract's part in an event, but for when it was told."""

    obligation: Obligation
    is_late: Callable[[datetime], bool]
    of_event: Json
    of_contract: Json

    def told(self, at: datetime | None) -> tuple[Obligation, Json]:
        obligation = replace(self.obligation, told_at=at, was_told_late=at is not None and self.is_late(at))
        return obligation, self.of_event | ({"told_at": at.isoformat()} if at else {}) | self.of_contract


def obligations(
    events: Sequence[Event], agreed: Mapping[int, Agreement], *, readings_start: datetime
) -> dict[int, list[tuple[Obligation, Json]]]:
    """By contract and in the order of the events, each with its inputs."""
    found: dict[int, list[tuple[Obligation, Json]]] = defaultdict(list)
    for event in events:
        its = event.participations.filter(contract__in=among(agreed))
        # Further back than the readings, only opt-outs matter.
        its = its if event.ends_at > readings_start else its.exclude(declined_at=None)
        rows = list(its.values_list("pk", "contract_id", "told_at", *_FACTS))
        nominations = Nomination.objects.filter(participation__in=among(row[0] for row in rows))
        nominating = set(nominations.values_list("participation_id", flat=True))
        keys = [(row[0] if row[0] in nominating else _NOBODY, agreed[row[1]].contract.pk, *row[3:]) for row in rows]
        asked = _asked(event, set(keys), agreed)
        for row, key in zip(rows, keys, strict=True):
            if alike := asked.get(key):
                found[row[1]].append(alike.told(row[2]))
    return found


def _asked(event: Event, keys: set[Values], agreed: Mapping[int, Agreement]) -> dict[Values, _Asked]:
    """Each key is a participation's id, its contract's, and its facts."""
    samples = {
        key: Participation(
            key[0], event=event, contract=agreed[key[1]].contract, **dict(zip(_FACTS, key[2:], strict=True))
        )
        for key in keys
    }
    prefetch_related_objects(list(samples.values()), "nominations")
    of_event = event_inputs(event)
    return {
        key: _Asked(obligation_of(each), each.lateness(), of_event, participation_inputs(each))
        for key, each in samples.items()
        if each.is_bound or event.rules.counts_refusals
    }


def _values(row: Model) -> Values:
    return tuple(getattr(row, name) for name in _columns(type(row)))


def _rows(relation: str, contracts: Sequence[Contract]) -> dict[int, Values]:
    """By contract, the values of its rows, in their order."""
    model, found = getattr(Contract, relation).field.model, defaultdict[int, Values](tuple)
    rows = model.objects.filter(contract__in=among(each.pk for each in contracts))
    for row in rows.values_list("contract_id", *_columns(model)):
        found[row[0]] += (row[1:],)
    return found
