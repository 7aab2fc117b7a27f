"""Writing a utility's own tariffs, and adopting a tariff in a program."""

from collections import Counter
from datetime import date, datetime
from hashlib import sha256

from django.db import IntegrityError, transaction

from dr_programs.figures import count
from dr_programs.library import shipped_tariffs
from dr_programs.models import OwnTariff, Program, ProgramVersion
from dr_programs.models.tariffs import LONGEST_SOURCE
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.operations.records import log, validate
from dr_programs.refusals import INVALID, Breach, Refusal
from dr_programs.tariffs.parsing import InvalidTariff, parse_tariff
from dr_programs.tariffs.schema import Tariff


def checked_tariff(source: str) -> Tariff:
    """Refuses with a breach for each problem, which starts with its key."""
    if len(source) > LONGEST_SOURCE:
        raise Refusal(f"The tariff file has {len(source):,} characters, and can have at most {LONGEST_SOURCE:,}.")
    try:
        return parse_tariff(source)
    except InvalidTariff as error:
        raise Refusal(Breach(INVALID, problem) for problem in error.problems) from None


def checked_own_tariff(source: str, replacing: OwnTariff | None = None) -> Tariff:
    tariff = checked_tariff(source)
    if tariff.name in shipped_tariffs():
        raise Refusal(f"name: '{tariff.name}' ships with Firmload. Give your tariff a name of its own.")
    if OwnTariff.objects.filter(name=tariff.name).exclude(pk=replacing.pk if replacing else 0).exists():
        raise _name_taken(tariff.name)
    return tariff


def fingerprint(source: str) -> str:
    return sha256(source.encode()).hexdigest()


@transaction.atomic
def save_own_tariff(
    source: str, *, replacing: OwnTariff | None = None, edited_from: str = "", at: datetime, by: str
) -> OwnTariff:
    """`edited_from` is the fingerprint of the text that the writer began with, so that nobody's edit is lost."""
    source = source.replace("\r\n", "\n")
    row = OwnTariff.objects.select_for_update().filter(pk=replacing.pk).first() if replacing else OwnTariff()
    if row is None:
        raise Refusal(f"{replacing} has been removed. Save your text as a new tariff.")
    if row.source == source and replacing:
        return row
    if edited_from and edited_from != fingerprint(row.source):
        raise Refusal(f"Someone changed {row} while you were editing. Keep a copy of your text, and open it again.")
    tariff = checked_own_tariff(source, replacing)
    summary = _change(row, tariff.name, source) if replacing else "Added own tariff."
    row.name, row.title, row.source = tariff.name, tariff.title, source
    validate(row)
    try:
        row.save()
    except IntegrityError:
        raise _name_taken(tariff.name) from None
    log(row, summary, at=at, by=by)
    return row


@transaction.atomic
def remove_own_tariff(row: OwnTariff, *, at: datetime, by: str) -> None:
    """Programs that adopted it keep their copies."""
    log(row, "Removed own tariff.", at=at, by=by)
    OwnTariff.objects.filter(pk=row.pk).delete()


def adopt_tariff(
    name: str, *, program: Program, effective_on: date | None, overrides: str = "", at: datetime, by: str
) -> Program:
    """Copies the tariff's present text into the program, which may be a new one."""
    if program.pk and effective_on is None:
        raise Refusal(f"Give the date from which {name} takes over in {program}.")
    version = ProgramVersion(source=tariff_source(name), effective_on=effective_on, overrides=overrides)
    return save_program(program, parts=[version], at=at, by=by)


def _name_taken(name: str) -> Refusal:
    return Refusal(f"name: you already have a tariff named '{name}'. Edit that one, or choose another name.")


def _change(before: OwnTariff, name: str, source: str) -> str:
    # Every role reads the log, so it says how much changed and quotes no rate.
    old, new = Counter(before.source.splitlines()), Counter(source.splitlines())
    renamed = f"name from {before.name} to {name}; " if name != before.name else ""
    return f"Changed own tariff: {renamed}{count((new - old).total(), 'line')} added, {(old - new).total():,} removed."
