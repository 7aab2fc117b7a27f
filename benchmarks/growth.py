"""The import and the settlement at ten times their size, against themselves."""

from benchmarks import imports, loads, settlement
from benchmarks.report import Report
from benchmarks.sites import Bench
from benchmarks.timing import Timing, typical


def run(bench: Bench, report: Report) -> None:
    for noun, full, measure in (("meters", imports.METERS, _import), ("contracts", settlement.CONTRACTS, _settle)):
        size = bench.size(full)
        report.heading(f"Ten times the {noun}")
        small, large = measure(bench, report, size), measure(bench, report, 10 * size)
        report.timing(f"{size:,} {noun}", small)
        report.timing(f"{10 * size:,} {noun}", large)
        report.ratio("Against a tenth", large, small, at_most=12)
        report.target("Under 1 GB", is_met=large.peak_mb < 1000)


def _import(bench: Bench, report: Report, meters: int) -> Timing:
    path = bench.folder / "readings.csv"
    written = loads.write_file(path, meters)
    timings, stored = [], set()
    for _ in range(bench.rounds):
        with bench.site() as site:
            timings.append(site.call(imports.with_firmload, path))
            stored.add(site.call(imports.stored_watt_hours))
    report.check(f"The total of {meters:,} meters", holds=stored == {written})
    path.unlink()
    return typical(timings)


def _settle(bench: Bench, report: Report, contracts: int) -> Timing:
    site = settlement.month_of(bench, contracts)
    timing = settlement.settle_afresh(site)
    drafts = len(site.call(settlement.drafts))
    report.check(f"{drafts:,} drafts", holds=drafts == contracts)
    return timing
