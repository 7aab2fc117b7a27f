"""An event as its customer should see it now, and the customer's answer to that. For a link's page and the portal."""

from dataclasses import dataclass
from datetime import datetime

from django import forms
from django.db import transaction
from django.http import QueryDict

from dr_programs.models import Participation
from dr_programs.operations.opt_outs import opt_out, opt_out_breaches
from dr_programs.operations.participations import acknowledge, answer_offer
from dr_programs.queries.replacement import offered_prices
from dr_programs.refusals import Refusal
from dr_programs.signals import Topic
from dr_programs.tariffs.charges import DeviceCredit
from notifications.models import ALARMS, Notice
from notifications.operations.acknowledgements import acknowledge_notice
from notifications.wording import Wording, due_at, word_each


@dataclass(frozen=True)
class Standing:
    participation: Participation
    status: str
    wording: Wording
    alarm: Notice | None
    """A withdrawal of supply or a warning of excess, still to be acknowledged."""
    countdown: tuple[str, datetime] | None
    at: datetime

    @property
    def instruction(self) -> str:
        """A page has the event's title as its heading already."""
        return self.wording.text.removeprefix(f"{self.participation.event.title}. ")

    @property
    def reduce_by(self) -> datetime:
        return due_at(self.participation)

    @property
    def offers_replacement(self) -> bool:
        return self.status in ("upcoming", "live") and bool(offered_prices(self.participation.event))

    @property
    def can_answer_offer(self) -> bool:
        has_answered = self.participation.accepted_at or self.participation.declined_at
        event = self.participation.event
        return event.rules.is_offer and not event.cancelled_at and self.at <= event.answer_by and not has_answered

    @property
    def has_missed_offer(self) -> bool:
        is_unanswered = not (self.participation.is_bound or self.participation.declined_at or self.can_answer_offer)
        return self.status in ("upcoming", "live") and is_unanswered

    @property
    def can_opt_out(self) -> bool:
        is_open = self.status in ("upcoming", "live") and self.participation.is_bound
        return is_open and not opt_out_breaches(self.participation)

    @property
    def opt_out_terms(self) -> str:
        """What opting out would cost or use up."""
        event, month = self.participation.event, self.participation.day.month
        credits = [charge for charge in event.tariff.charges if isinstance(charge, DeviceCredit)]
        cap = event.rules.opt_outs
        sentences = [f"{cap.describe()}."] if cap and cap.per_year is not None else []
        if any(credit.counts_overrides and month in credit.months for credit in credits):
            sentences.append("Opting out can lower this month's credit.")
        return " ".join(sentences) or "Opting out does not change your credit."

    @property
    def is_released_early(self) -> bool:
        return self.status == "live" and self.participation.is_bound and self.at >= self.participation.ends_at

    @property
    def can_acknowledge(self) -> bool:
        if self.participation.set_aside_at or not self.participation.event.rules.expects_an_answer:
            return False
        is_news = not self.participation.is_acknowledged or self.alarm is not None
        return is_news and self.status != "ended" and not (self.participation.declined_at or self.has_missed_offer)


def standing(participation: Participation, at: datetime) -> Standing:
    event = participation.event
    status = "cancelled" if participation.was_released else event.status(at)
    topic = {"cancelled": Topic.CANCELLATION, "ended": Topic.ALL_CLEAR}.get(status, Topic.CALL)
    if topic == Topic.CALL and participation.supply_ends_at:
        topic = Topic.WITHDRAWAL
    countdown = None
    if status in ("upcoming", "live") and (participation.is_bound or status == "upcoming"):
        start = due_at(participation)
        countdown = ("Starts in", start) if at < start else ("Ends in", participation.ends_at)
    is_unanswered = event.rules.answer_minutes and not (participation.accepted_at or participation.declined_at)
    if is_unanswered and not event.cancelled_at and at <= event.answer_by:
        countdown = ("Answer within", event.answer_by)
    alarm = participation.notices.open(at).filter(topic__in=ALARMS).first()
    return Standing(participation, status, word_each(topic, [participation], at)[0], alarm, countdown, at)


class _AnswerForm(forms.Form):
    """Carries what the customer was looking at, so that an answer never covers later news."""

    answer = forms.ChoiceField(choices=[(name, name) for name in ("acknowledge", "accept", "decline", "opt_out")])
    revision = forms.IntegerField()
    alarm = forms.IntegerField(required=False, min_value=0, max_value=2**62)


@transaction.atomic
def take_answer(participation: Participation, posted: QueryDict, *, at: datetime, by: str) -> None:
    if not (form := _AnswerForm(posted)).is_valid():
        raise Refusal("The answer was incomplete. Please press the button again.")
    answer, revision = form.cleaned_data["answer"], form.cleaned_data["revision"]
    if answer == "acknowledge":
        acknowledge(participation, revision=revision, at=at, by=by)
    elif answer == "opt_out":
        opt_out(participation, at=at, by=by)
    else:
        answer_offer(participation, revision=revision, accept=answer == "accept", at=at, by=by)
    for notice in participation.notices.open(at).filter(topic__in=ALARMS, pk__lte=form.cleaned_data["alarm"] or 0):
        acknowledge_notice(notice, at=at, by=by)
