"""The month that the faults strike: two programs, so that a run has one part done when its second is struck."""

from decimal import Decimal

EACH_PROGRAM = 4
CONTRACTS = 2 * EACH_PROGRAM

ENROL = f"""
    for number in (1, 2):
        program = w.program("irp-d-schedule-op", name=f"Program {{number}}")
        for each in range({EACH_PROGRAM}):
            w.contract(program, f"{{number}}00{{each}}")
        w.call(program, "discretionary", "2025-06-24 14:00", 3, prices=["0.2"] * 3)
"""

STAGED = "billing_dayofreadings"
COUNTING = "billing_import WHERE applied IS NOT NULL"
STATEMENTS = "billing_statement"
ISSUED = "billing_statement WHERE status = 'issued'"


def write_readings(path):
    """Each meter has a load of its own, above its firm load, so no two statements are alike."""
    meters = [f"{number}00{each}" for number in (1, 2) for each in range(EACH_PROGRAM)]
    stamps = [f"2025-06-{day:02}T{half // 2:02}:{half % 2 * 30:02}-04:00" for day in range(1, 31) for half in range(48)]
    path.write_text("Meter,Start,kWh\n" + "".join(f"{m},{stamp},{m}\n" for m in meters for stamp in stamps))
    return path


def books(site):
    """What was read, billed and told, with no id or time: the same after any fault as after none."""
    lines = site.query("""
        SELECT s.number, s.account, s.sequence, s.status, l.code, l.amount, s.total
        FROM billing_statement s LEFT JOIN billing_statementline l ON l.statement_id = s.id
    """)
    return {
        "lines": sorted((*line[1:5], *(Decimal(str(amount)) for amount in line[5:])) for line in lines),
        "numbers": sorted(number for (number,) in site.query(f"SELECT number FROM {STATEMENTS}")),
        "imports": site.query(f"SELECT applied, tally FROM {COUNTING}"),
        "days of readings": site.count(STAGED),
        "settled": site.count("billing_settlement WHERE state = 'issued'"),
        "told": site.count("notifications_notice WHERE topic = 'statement'"),
        "logged": site.count("dr_programs_logentry WHERE subject_type LIKE '%statement'"),
        "left to do": site.count("billing_runpart WHERE due_at IS NOT NULL"),
    }
