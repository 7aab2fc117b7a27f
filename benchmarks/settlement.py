"""A month of critical-peak contracts from database to stored statements, against PySAM pricing them in memory."""

from decimal import Decimal
from functools import cache

from django.db.models import Count
from django.utils import timezone

from benchmarks import loads, pysam
from benchmarks.report import Report
from benchmarks.sites import Bench, Site
from benchmarks.timing import Timing, timed, typical
from benchmarks.utility import BY, load_the_broker, prepare_month
from billing.models import Run, Settlement, Statement
from billing.operations.runs import do_a_part, start_settling
from dr_programs.models import Contract

CONTRACTS = 10_000

_PRICED_BY_THE_PEER = 200


def run(bench: Bench, report: Report) -> None:
    contracts = bench.size(CONTRACTS)
    report.heading(f"Settle a month of {contracts:,} te-cpp contracts")
    site = month_of(bench, contracts)
    sample = range(0, contracts, max(1, contracts // _PRICED_BY_THE_PEER))
    rounds = []
    for _ in range(bench.rounds):
        ours, (peer, bills) = settle_afresh(site), site.call(pysam.price, sample)
        rounds.append((ours, peer.times(contracts)))
    ours, peer = map(typical, zip(*rounds, strict=True))
    report.timing("Firmload", ours)
    report.timing(f"PySAM, scaled from {len(sample)} account-years", peer)
    report.ratio("Against PySAM", ours, peer, at_most=1)

    stored = site.call(drafts)
    report.check(f"{len(stored):,} drafts", holds=len(stored) == contracts)
    gaps = [(abs(float(stored[n][0]) - bill), stored[n][1]) for n, bill in zip(sample, bills, strict=True)]
    report.check(
        f"Equal to PySAM within half a cent a line; the widest gap is ${max(gaps)[0]:.4f}",
        holds=all(gap <= 0.005 * lines for gap, lines in gaps),
    )


@cache
def month_of(bench: Bench, contracts: int) -> Site:
    """A site with a month to settle. The benchmarks of a run share it, as a large one takes minutes to make."""
    site = bench.kept.enter_context(bench.site())
    site.call(prepare_month, contracts)
    return site


def settle_afresh(site: Site) -> Timing:
    site.call(forget_drafts)
    return site.call(settle)


def forget_drafts() -> None:
    Statement.objects.only("pk").delete()
    Settlement.objects.only("pk").delete()


def start() -> Run:
    return start_settling(Contract.objects.all(), first=loads.MONTH, last=loads.MONTH, at=timezone.now(), by=BY)


def drafts() -> dict[int, tuple[Decimal, int]]:
    """The total and the number of lines, by account."""
    rows = Statement.objects.filter(status=Statement.Status.DRAFT).values_list("account", "total", Count("lines"))
    return {int(account): (total, lines) for account, total, lines in rows}


def settle() -> Timing:
    def work() -> None:
        start()
        while do_a_part(timezone.now):
            pass

    load_the_broker()
    return timed(work)
