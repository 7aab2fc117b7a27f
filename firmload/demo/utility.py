"""The demo's programs, contracts and last month, entered once."""

from datetime import date, datetime, time
from decimal import Decimal

from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY, HOUR, MINUTE, Period
from dr_programs.models import (
    Contact,
    Contract,
    ContractMeter,
    ContractTerms,
    Customer,
    Device,
    Event,
    Meter,
    OpeningMonth,
    PriceNode,
    Program,
    ProgramVersion,
)
from dr_programs.operations.calls import record_event
from dr_programs.operations.contracts import Part, save_contract
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.records import store
from dr_programs.operations.replacement import nominate
from firmload.demo import cast

BY = "demo"
REPLACEMENT_PRICES = [Decimal(price) for price in ("0.18", "0.26", "0.31", "0.22")]


def enter_programs_and_contracts(month: date, at: datetime) -> None:
    node, _ = PriceNode.objects.get_or_create(name=cast.NODE)
    for name, (tariff, overrides) in cast.PROGRAMS.items():
        program = Program(name=name, price_node=node, operator_email="control-room@alder-valley.example")
        save_program(program, parts=[ProgramVersion(source=tariff_source(tariff), overrides=overrides)], at=at, by=BY)
    for member in cast.MEMBERS:
        starts_on = add_months(month, -24 if member.monthly_credit else -3)
        # Households enrol in the season before they start.
        enrolled_on = date(starts_on.year, 1, 1)
        contract = Contract(starts_on=starts_on, enrolled_on=enrolled_on, settled_from=month)
        demand_kw = member.credited_kw and member.credited_kw + member.terms["firm_kw"]
        history = [
            OpeningMonth(
                month=add_months(month, -n),
                credit=member.monthly_credit,
                credited_kw=member.credited_kw,
                billing_demand_kw=demand_kw,
            )
            for n in (range(1, 13) if member.monthly_credit else ())
        ]
        _enter(member, contract, member.meter, 1, history, at)
    study = Contract(starts_on=date(2018, 1, 1), ends_on=date(2018, 12, 31))
    _enter(cast.STUDY, study, cast.STUDY_METER, cast.STUDY_MULTIPLIER, [], at)


def _enter(
    member: cast.Member, contract: Contract, number: str, multiplier: int, history: list[OpeningMonth], at: datetime
) -> None:
    customer = Customer(
        account=member.account,
        name=member.name,
        address=f"{member.account} Mill Street\nAlder, OH 43000",
        customer_class=cast.CLASSES.get(member.program, Customer.Class.INDUSTRIAL),
    )
    meter = Meter(number=number, description=member.name)
    store(customer, at=at, by=BY)
    store(meter, at=at, by=BY)
    contract.customer, contract.program = customer, Program.objects.get(name=member.program)
    contacts = [Contact(name="Resident", address=member.email("home"))]
    if member.program not in (cast.HOME_PEAK, cast.HOME_CONTROL):
        contacts = [
            Contact(name="Shift desk", address=member.email("desk")),
            Contact(order=2, name="Plant manager", address=member.email("manager")),
        ]
    parts: list[Part] = [
        ContractTerms(**member.terms),
        ContractMeter(meter=meter, multiplier=multiplier),
        *contacts,
        *(
            Device(serial=f"{member.account}-{n}", kind=kind, method=method)
            for n, (kind, method) in enumerate(member.devices.items(), 1)
        ),
        *history,
    ]
    save_contract(contract, parts=parts, at=at, by=BY)


def record_events(month: date, at: datetime) -> None:
    programs = {program.name: program for program in Program.objects.all()}
    calendar = programs[cast.INTERRUPTIBLE].calendar
    workdays = [day for day in (month + DAY * n for n in range(28)) if calendar.is_workday(day)]

    def record(
        program: str, kind: str, workday: int, hour: int, hours: int, *, lead_minutes: int = 24 * 60, **more: object
    ) -> Event:
        period = Period.of(datetime.combine(workdays[workday], time(hour), calendar.zone), hours * HOUR)
        proposal = Proposal(programs[program], kind, period, **more)  # type: ignore[arg-type]
        return record_event(proposal, called_at=period.start - lead_minutes * MINUTE, at=at, by=BY)

    discretionary = record(cast.INTERRUPTIBLE, "discretionary", 4, 14, 4, replacement_prices=REPLACEMENT_PRICES)
    buyer = discretionary.participations.get(contract__customer__account=cast.GLASSWORKS.account)
    for hour in discretionary.period.whole(HOUR):
        nominate(buyer, hour=hour, kw=Decimal(3000), made_at=hour - 2 * HOUR, at=at, by=BY)
    foundry = Contract.objects.get(customer__account=cast.FOUNDRY.account)
    record(
        cast.INTERRUPTIBLE,
        "supplemental",
        8,
        15,
        2,
        chosen=[foundry],
        requested_kw=Decimal(2500),
        price_per_kwh=Decimal("0.15"),
    )
    record(cast.INTERRUPTIBLE, "emergency", 12, 16, 2, lead_minutes=15)
    record(cast.LOAD_RESPONSE, "ebt", 6, 14, 4)
    record(cast.LOAD_RESPONSE, "emergency", 12, 16, 2, lead_minutes=150)
    record(cast.HOME_PEAK, "critical_peak", 12, 16, 4)
    record(cast.PEAK_LOAD, "peak", 12, 14, 4, price_per_kwh=Decimal("0.30"))
    record(cast.HOME_CONTROL, "planned" if 5 <= month.month <= 9 else "winter", 12, 15, 3)
    if month.month in (6, 7, 8):
        record(cast.BUSINESS_PEAK, "critical_peak", 12, 13, 6)
