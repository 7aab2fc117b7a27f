"""Whether a customer kept to its level, and whether it has now failed too often."""

from datetime import datetime

from dateutil.relativedelta import relativedelta

from billing.charges.basis import Obligation, Part
from billing.charges.level import judged_load, level_at
from billing.charges.worksheet import Worksheet
from dr_programs.calendars.periods import MINUTE, Period
from dr_programs.calendars.seasons import seasons_touched
from dr_programs.figures import count, kw, listed
from dr_programs.tariffs.charges import Compliance, FailureLimit

_CONSEQUENCES = {"may_review": "review the customer's participation", "may_discontinue": "end the service"}


def compliance(rules: Compliance, obligation: Obligation, sheet: Worksheet) -> None:
    basis = sheet.basis
    if obligation.is_declined:
        has_failed, summary = _refusal(obligation)
    elif load := judged_load(rules.step, obligation, sheet):
        worst = max(load, key=lambda start: load[start] - level_at(start, obligation, sheet))
        level = level_at(worst, obligation, sheet)
        has_failed = load[worst] > level
        summary = (
            f"At its worst, {kw(load[worst])} in the {rules.interval_minutes} minutes from "
            f"{basis.calendar.clock(worst)}, against a level of {kw(level)}."
        )
        if not has_failed:
            sheet.carry.complied_at = obligation.event.start
            sheet.kept.append(obligation.event.start)
    else:
        has_failed, summary = False, "The obligation held no whole interval of its own, so it was not judged."
        sheet.find("not_judged", f"{basis.name(obligation)}: {summary}")
    sheet.judge(obligation, summary, failed=has_failed)
    if has_failed:
        sheet.find("failed_to_interrupt", f"{basis.name(obligation)}: {summary}")
    if has_failed and rules.on_failure:
        sheet.find(rules.on_failure, f"{basis.name(obligation)}: the utility may {_CONSEQUENCES[rules.on_failure]}.")


def _refusal(obligation: Obligation) -> tuple[bool, str]:
    if not obligation.rules.is_offer:
        return True, "That counts as a failure."
    if obligation.told_at is None:
        return False, "It was never told."
    if obligation.answer_by and obligation.told_at > obligation.answer_by:
        return False, "It was told only after the offer had closed."
    return True, "A refusal, or no answer in time, counts as a failure."


def failure_limit(rules: FailureLimit, part: Part, sheet: Worksheet) -> None:
    if not sheet.carry.failures:
        return
    earlier = sheet.preceding(rules.look_back).values()
    failures = sorted({start for carry in [*earlier, sheet.carry] for start in carry.failures})
    kept = [*(carry.complied_at for carry in earlier if carry.complied_at), *sheet.kept]
    for failure in sheet.carry.failures:
        since = _counted_since(rules, failure, kept, part)
        if len(counted := [each for each in failures if since <= each <= failure]) >= rules.failures:
            when = listed(map(sheet.basis.calendar.time_text, counted))
            sheet.find(
                "may_discontinue",
                f"{count(len(counted), 'failure')} {rules.span_text} ({when}); the utility may end the service.",
            )


def _counted_since(rules: FailureLimit, failure: datetime, kept: list[datetime], part: Part) -> datetime:
    if rules.seasons:
        seasons = seasons_touched(rules.seasons, Period.of(failure, MINUTE), part.calendar)
        return seasons[0].start if seasons else failure
    if rules.in_a_row:
        return max((each for each in kept if each < failure), default=failure - relativedelta(months=rules.look_back))
    return failure - relativedelta(months=rules.within_months)
