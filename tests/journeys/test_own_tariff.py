"""A negotiated contract, from its tariff to its statement, in Chromium and with no change to the code."""

from datetime import datetime

from playwright.sync_api import expect

from dr_programs.calendars.months import add_months
from tests.support.world import NEW_YORK

DEAL = {
    '"irp-d-rider-copy"': '"kestrel-2027"',
    "AEP Ohio Rider IRP-D": "Kestrel Foundry special contract",
    "Discretionary interruption": "Foundry interruption",
    "dollars_per_kw = 8.21": 'dollars_per_kw = "9.50 a month"',
    "minutes = 180, unless_fewer_remain": "minutes = 120, unless_fewer_remain",
    "penalty_multiple = 2": "penalty_multiple = 3",
}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.locator("#content").get_by_role("link", name=name, exact=True).first.click()


def edit(page, changes):
    text = page.get_by_label("Tariff file").input_value()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    page.get_by_label("Tariff file").fill(text)


def add(page, model, **fields):
    page.goto(f"/admin/dr_programs/{model}/add/")
    for name, value in fields.items():
        page.fill(f"#id_{name}", value)
    save(page)


def save(page):
    page.locator("[name=_continue]").click()
    expect(page.get_by_text("was added successfully")).to_be_visible()


def look_up(page, field, text):
    page.locator(f"#id_{field} + .select2").click()
    page.locator(".select2-container--open .select2-search__field").fill(text)
    page.locator(".select2-results__option--highlighted", has_text=text).click()


def test_a_negotiated_tariff_is_copied_corrected_adopted_called_and_settled(visit, demo):
    first_day = add_months(datetime.now(NEW_YORK).date().replace(day=1), 1)
    month, day = f"{first_day:%Y-%m}", f"{first_day:%Y-%m}-20"

    rates = visit("rates")
    rates.get_by_role("link", name="Tariffs").click()
    follow(rates, "irp-d-rider")
    follow(rates, "Copy and edit")
    edit(rates, DEAL)
    press(rates, "Save")
    expect(rates.get_by_role("alert")).to_contain_text("charges[1].dollars_per_kw: '9.50 a month' is not a number")
    edit(rates, {'"9.50 a month"': "9.50"})
    press(rates, "Check and describe")
    expect(rates.get_by_role("listitem").filter(has_text="Lasts at least 2 hours")).to_be_visible()
    press(rates, "Save")
    expect(rates.get_by_role("listitem").filter(has_text="$9.50")).to_be_visible()

    follow(rates, "Adopt")
    rates.get_by_label("Name of the new program").fill("Kestrel special")
    rates.get_by_label("In force from").fill(str(first_day))
    press(rates, "Adopt")
    expect(rates.get_by_text("Kestrel special has adopted kestrel-2027.")).to_be_visible()

    add(rates, "customer", account="9001", name="Kestrel Foundry")
    add(rates, "meter", number="M-9001")
    rates.goto("/admin/dr_programs/contract/add/")
    look_up(rates, "customer", "Kestrel")
    rates.select_option("#id_program", label="Kestrel special")
    rates.fill("#id_starts_on", str(first_day))
    rates.fill("#id_terms-0-firm_kw", "2000")
    rates.fill("#id_terms-0-interruptible_kw", "6000")
    look_up(rates, "meters-0-meter", "M-9001")
    rates.fill("#id_contacts-0-name", "Melt shop")
    rates.fill("#id_contacts-0-address", "melt@kestrel.example")
    save(rates)

    operator = visit("operator")
    follow(operator, "Foundry interruption")
    operator.get_by_label("Start").fill(f"{day}T14:00")
    operator.get_by_label("End").fill(f"{day}T16:00")
    operator.get_by_label("Replacement prices").fill("0.25")
    press(operator, "Review the call")
    press(operator, "Call it and notify 1 customer")
    expect(operator.get_by_text("0 of 1 acknowledged")).to_be_visible()

    demo.python(f'w.readings("M-9001", "{month}", 7000, [("{day} 14:00", "16:00", 2400)])')
    analyst = visit("analyst")
    analyst.goto(f"/admin/billing/statement/settle/?month={month}&account=9001")
    press(analyst, "Settle")
    expect(analyst.get_by_role("status")).to_contain_text("Done.")
    # The credit: (7,000 − 2,000) kW × $9.50 = $47,500. The penalty: 400 kW × 2 h × 3 × $0.25 = $600.
    expect(analyst.get_by_role("row").filter(has_text="Kestrel Foundry")).to_contain_text("−$46,900.00")

    follow(rates, "What-if")
    expect(rates.get_by_label("Maximum curtailable load")).to_be_hidden()
    rates.get_by_label("From", exact=True).fill(month)
    rates.get_by_label("Through").fill(month)
    rates.get_by_label("Firm load (kW)").fill("2500")
    press(rates, "Compare")
    # 4,500 kW × $9.50 = $42,750 and no penalty; had it not reduced, 4,500 kW × 2 h × $0.75 = $6,750.
    expect(rates.locator("#answer .fl-figure")).to_have_text(
        ["−$46,900.00", "−$42,750.00", "−$42,750.00", "−$36,000.00"]
    )
