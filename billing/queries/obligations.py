"""From an event, and a contract's part in it, to the plain value that settlement reads."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from billing.charges.basis import Obligation
from dr_programs.models import Event, Participation
from dr_programs.queries.replacement import nominated_kw, offered_prices
from dr_programs.tariffs.terms import Terms


def exact(value: Decimal | None) -> Fraction | None:
    return None if value is None else Fraction(value)


def as_called(event: Event) -> Obligation:
    """What is the same for every contract. It binds nobody yet."""
    return Obligation(
        event_id=event.pk,
        kind=event.kind,
        rules=event.rules,
        terms=Terms(),
        event=event.period,
        binding=None,
        told_at=event.called_at,
        answer_by=event.answer_by if event.rules.is_offer else None,
        replacement_prices={hour: Fraction(price) for hour, price in offered_prices(event).items()},
        requested_kw=Fraction(event.requested_kw or 0),
        price_per_kwh=exact(event.price_per_kwh),
    )


def obligation_of(participation: Participation) -> Obligation:
    option, is_bound = participation.option, participation.is_bound
    return replace(
        as_called(participation.event),
        terms=participation.terms,
        binding=participation.obligation if is_bound else None,
        told_at=participation.told_at,
        was_told_late=participation.was_told_late,
        excuse=participation.excuse,
        nominated_kw={hour: Fraction(kw) for hour, kw in nominated_kw(participation).items()},
        supply_ends_at=participation.supply_ends_at,
        caused_instability=participation.caused_instability,
        agreed_base_kw=exact(participation.agreed_base_kw),
        pjm_penalty=exact(participation.pjm_penalty),
        minimum_price=Fraction((option and option.minimum_price) or 0),
        already_down=participation.already_down,
        is_declined=not is_bound,
    )
