"""What stops a what-if, whether its customer would have been eligible, and what it assumes."""

from collections.abc import Iterator

from billing.what_if.loads import FEWEST_DAYS, USUAL_DAYS
from billing.what_if.question import MOST_MONTHS, OPTION_NAMES, Question
from dr_programs.calendars.local import day_text
from dr_programs.figures import listed, rate
from dr_programs.queries.stretches import Stretch, stretches
from dr_programs.refusals import INVALID, Breach
from dr_programs.tariffs.charges import DeviceCredit
from dr_programs.tariffs.description import term_words
from dr_programs.tariffs.eligibility import Application, Days, Membership
from dr_programs.tariffs.terms import Terms


def faults(question: Question) -> list[Breach]:
    """Why the sums cannot be done at all."""
    return [Breach(INVALID, fault) for fault in dict.fromkeys(_faults(question))]


def _faults(question: Question) -> Iterator[str]:
    if question.last < question.first:
        yield "The last month is before the first."
        return
    if len(question.months) > MOST_MONTHS:
        yield f"That is {len(question.months):,} months. Compare at most {MOST_MONTHS} at a time."
        return
    read: set[str] = set()
    for stretch in question.stretches(question.span):
        tariff, terms = stretch.tariff, stretch.terms
        read |= tariff.required_terms | tariff.optional_terms | tariff.option_parts
        lacking = sorted(term_words(name) for name in tariff.required_terms if not terms.has(name))
        if lacking := lacking + _lacking_choices(question, stretch):
            yield f"{tariff.title} needs the {listed(lacking)}. Give {'them' if lacking[1:] else 'it'} among the terms."
        else:
            objections = [objection for charge in tariff.all_charges for objection in charge.objections(terms)]
            yield from list(tariff.misfits(terms)) or objections
        paid_for = [charge.device for charge in tariff.charges if isinstance(charge, DeviceCredit)]
        if paid_for and not any(device.kind in paid_for for device in question.devices):
            yield (
                f"{tariff.title} pays for each {listed((kind.noun for kind in paid_for), 'or')} under control. "
                "Start from a contract that has such a device."
            )
    if unread := sorted(
        OPTION_NAMES.get(name) or term_words(name) for name in {*question.terms, *question.option} - read
    ):
        yield f"The tariff does not use the {listed(unread, 'or')}, so changing it would change nothing."


def _lacking_choices(question: Question, stretch: Stretch) -> list[str]:
    options = [vars(option) for _, option in question.options_during(stretch)] or [dict(question.option)]
    needed = stretch.tariff.option_parts
    return [
        words for name, words in OPTION_NAMES.items() if name in needed and any(o.get(name) is None for o in options)
    ]


def ineligibility(question: Question) -> list[str]:
    """The supposed contract takes the place of the real one; the customer's others stand."""
    contract, real_id = question.contract, question.contract.pk if question.contract else 0
    others = contract.customer.contracts.exclude(pk=real_id).select_related("program") if contract else []
    memberships = [
        Membership(other.program.name, stretch.days, stretch.tariff.tags, other.program == question.program)
        for other in others
        for stretch in stretches(other)
    ]

    def neighbours() -> list[tuple[Days, Terms]]:
        rest = question.program.contracts.exclude(pk=real_id).prefetch_related("terms")
        return [(stretch.days, stretch.terms) for other in rest for stretch in stretches(other)]

    starts_on = question.days.first
    enrolled_on = (question.continued.enrolled_on if question.continued else None) or starts_on
    found = (
        f"The customer would not have been eligible. {breach}"
        for stretch in question.stretches(question.span)
        for breach in stretch.tariff.ineligibility(
            Application(
                stretch.days,
                stretch.terms,
                starts_on,
                enrolled_on,
                memberships,
                neighbours,
                options=question.options_during(stretch),
                devices=question.devices,
            )
        )
    )
    return list(dict.fromkeys(found))


def assumptions(question: Question) -> Iterator[str]:
    program = question.program
    prices = f", and the prices of {program.price_node}" if program.price_node else ""
    yield f"The events are those that {program} really called{prices}. Another tariff might have led to others."
    if question.continued:
        yield (
            f"The change takes effect with {question.first:%B %Y}, within the contract's own dates. Earlier months "
            "stand as settled, as do any billed outside Firmload, for ratchets, refunds and clawbacks."
        )
    else:
        yield (
            f"The customer joins on {day_text(question.days.first)}, so there is no earlier credit to refund or claw "
            "back. A failure in a later year could cost more."
        )
    if question.contract:
        yield "Every column is worked out from today's readings and prices, without manual lines or waivers."
    yield (
        "“As metered” is the load as it was, with whatever the customer did or did not do in each event."
        if question.continued
        else "“As metered” is the load as it was, when the customer was not asked to reduce for these events."
    )
    yield (
        "“If it complied” holds the load to firm load, or to its baseline less the guaranteed drop, wherever an event "
        "judges it, and buys nothing. Events that set no such level stay as metered."
    )
    yield (
        "“If it did not reduce” buys nothing. In an event that the customer was really in, it is an estimate: each "
        f"half hour is raised to its mean on the last {USUAL_DAYS} like days without an event (at least {FEWEST_DAYS})."
    )
    if any(kind.opt_outs for tariff in question.tariffs for kind in tariff.events.values()):
        yield "In these months, a customer that complied opts out of no event; one that did not, of all that it may."
    if question.replacement_price is not None:
        yield f"Where no price was offered or quoted, it is {rate(question.replacement_price)}/kWh."
