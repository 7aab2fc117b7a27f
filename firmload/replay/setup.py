"""A case's program, contracts and files, entered as a person would enter them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path

from billing.models import BillingFigures, Import
from billing.operations.entries import save_figures
from billing.operations.imports import import_file
from billing.readers.series import ReadOptions, Unreadable
from dr_programs.calendars.local import day_text
from dr_programs.calendars.months import months_between
from dr_programs.calendars.periods import DAY
from dr_programs.figures import listed
from dr_programs.models import (
    Contract,
    ContractMeter,
    ContractTerms,
    Customer,
    Device,
    EventOption,
    Meter,
    OpeningMonth,
    PriceNode,
    Program,
    ProgramVersion,
    ReadingCycle,
    ReadingDate,
)
from dr_programs.operations.contracts import Part, save_contract
from dr_programs.operations.cycles import save_cycle
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.operations.records import store
from dr_programs.refusals import Refusal
from dr_programs.tariffs.eligibility import EnrolmentSeason
from dr_programs.tariffs.parsing import overrides_text
from firmload.replay.format import BadCase, Case, CaseContract, CaseMeter, CaseTerms, CaseVersion
from firmload.replay.restore import BY, restore


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Reports whatever goes wrong inside as a fault at this place in the case."""
    try:
        yield
    except OSError as error:
        raise BadCase(f"{place}: {error.strerror}") from None
    except Unreadable as error:
        raise BadCase(f"{place}: {error}" + (f" Set `{error.option}`." if error.option else "")) from None
    except Refusal as refusal:
        raise BadCase(f"{place}: {refusal}") from None


class Setup:
    def __init__(self, case: Case, folder: Path, at: datetime) -> None:
        self._case, self._folder, self._at = case, folder, at
        self.warnings: list[str] = []
        self.program = self._enter_program()
        self.contracts = {contract.account: self._enter_contract(contract) for contract in case.contracts}

    def _import(self, name: str, options: ReadOptions, meter: Meter | None = None) -> Import:
        with blaming(name), (self._folder / name).open("rb") as source:
            record = import_file(source, name=name, options=options, meter=meter, keep_file=False, at=self._at, by=BY)
        self.warnings += [f"{name}: {warning}" for warning in record.warnings]
        return record

    def _enter_program(self) -> Program:
        given = self._case.program
        for name in given.prices:
            self._import(name, ReadOptions())
        nodes = list(PriceNode.objects.all())
        if len(nodes) > 1:
            raise BadCase(f"program.prices: the files must be of one node, but have {listed(map(str, nodes))}")
        with blaming("program"):
            program = Program(
                name="the case's program", timezone=given.timezone, price_node=nodes[0] if nodes else None
            )
            return save_program(program, parts=[self._version(each) for each in given.all_versions], at=self._at, by=BY)

    def _version(self, given: CaseVersion) -> ProgramVersion:
        with blaming(given.file or "program.tariff"):
            source = (
                (self._folder / given.file).read_text("utf-8-sig", "replace")
                if given.file
                else tariff_source(given.tariff)
            )
        overrides = f"{given.overrides}\n{overrides_text(given.parameters)}".strip()
        return ProgramVersion(source=source or " ", overrides=overrides, effective_on=given.effective_on)

    def _enter_contract(self, given: CaseContract) -> Contract:
        months = self._case.months
        with blaming(f"contract {given.account}"):
            customer = Customer(account=given.account, name=given.name or f"Account {given.account}")
            store(customer, at=self._at, by=BY)
            terms = [ContractTerms(**each.model_dump()) for each in given.terms]
            if all(each.effective_on for each in terms):
                terms.append(ContractTerms(**given.model_dump(include=set(CaseTerms.model_fields))))
            meters = [
                self._enter_meter(meter.number or f"{given.account}/{n}", meter)
                for n, meter in enumerate(given.meters, 1)
            ]
            contract = Contract(
                customer=customer,
                program=self.program,
                starts_on=given.starts_on,
                ends_on=given.ends_on,
                enrolled_on=given.enrolled_on or self._presumed_enrolment(given),
                settled_from=months[0] if months else None,
                cycle=self._enter_cycle(given),
            )
            parts: list[Part] = [*terms, *meters, *self._history(given)]
            parts += [EventOption(**each.model_dump()) for each in given.options]
            parts += [Device(**each.model_dump()) for each in given.devices]
            contract = save_contract(contract, parts=parts, at=self._at, by=BY)
            for figures in given.billing:
                save_figures(BillingFigures(contract=contract, **figures.model_dump()), at=self._at, by=BY)
            restore(given, contract, self._at)
        return contract

    def _presumed_enrolment(self, given: CaseContract) -> date | None:
        """A contract that starts outside the tariff's enrolment season was signed in the season before."""
        day = given.starts_on
        for rule in self.program.tariff_on(given.starts_on).eligibility:
            while isinstance(rule, EnrolmentSeason) and not rule.allows(day) and day > date.min:
                day -= DAY
        if day == given.starts_on:
            return None
        self.warnings.append(
            f"contract {given.account}: it starts outside the enrolment season, so it is taken to have enrolled on "
            f"{day_text(day)}. Set `enrolled_on`."
        )
        return day

    def _enter_cycle(self, given: CaseContract) -> ReadingCycle | None:
        if not given.reading_dates:
            return None
        cycle = ReadingCycle(name=f"of account {given.account}")
        save_cycle(cycle, parts=[ReadingDate(**each.model_dump()) for each in given.reading_dates], at=self._at, by=BY)
        return cycle

    def _history(self, given: CaseContract) -> list[OpeningMonth]:
        """A month that the case skips was billed elsewhere, and counts for nothing unless its history has it."""
        months, known = self._case.months, {row.month for row in given.history}
        if both := sorted(known.intersection(months) - {line.month for line in given.billed}):
            raise Refusal(f"{both[0]:%Y-%m} is both in its history and among the months to settle.")
        skipped = set(months_between(months[0], months[-1])) - known - set(months) if months else set()
        rows = [
            OpeningMonth(**row.model_dump() | {"earlier_failures": [each.isoformat() for each in row.earlier_failures]})
            for row in given.history
        ]
        return rows + [OpeningMonth(month=month, credit=0) for month in sorted(skipped)]

    def _enter_meter(self, number: str, given: CaseMeter) -> ContractMeter:
        """A number that the case has already is the same meter again, at another time."""
        meter = Meter.objects.filter(number=number).first() or Meter(number=number)
        store(meter, at=self._at, by=BY)
        options = ReadOptions(given.timezone, given.stamps, given.unit, given.date_order)
        for name in filter(None, [given.file, *given.files]):
            record = self._import(name, options, meter)
            if record.price_batch:
                raise Refusal(f"{name} holds prices, not readings.")
        replaced = Meter.objects.filter(number=given.replaces).first()
        if given.replaces and not replaced:
            raise Refusal(f"Meter {number} replaces '{given.replaces}', which no earlier meter has as its number.")
        dated = given.model_dump(include={"multiplier", "is_generator", "starts_at", "ends_at"})
        return ContractMeter(meter=meter, replaces=replaced, **dated)
