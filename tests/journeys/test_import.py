from playwright.sync_api import expect

from billing.operations.uploads import LARGE_BYTES


def upload(page, path, meter=""):
    page.get_by_role("link", name="Imports").click()
    page.get_by_role("link", name="Import a file").click()
    page.get_by_label("File", exact=True).set_input_files(path)
    expect(page.get_by_label("Meter", exact=True)).to_be_empty()
    page.get_by_label("Meter", exact=True).fill(meter)
    page.get_by_role("button", name="Upload and preview").click()


def test_an_analyst_gets_from_the_steel_plants_refused_file_to_statements(visit, shared):
    page = visit("analyst")
    upload(page, shared / "meter-files" / "steel-plant-2018.csv", "STEEL")
    expect(page.get_by_role("alert")).to_contain_text("no daylight saving")
    expect(page.get_by_label("Time zone")).to_have_value("Etc/GMT+5")
    page.get_by_role("button", name="Read it again").click()
    # 3 channels × 365 days × 96 quarter-hours
    expect(page.get_by_text("105,120 values: 105,120 new")).to_be_visible()
    page.get_by_role("button", name="Confirm the import").click()
    page.get_by_role("link", name="Settle January 2018 to December 2018").click()
    page.get_by_role("button", name="Settle").click()
    expect(page.get_by_role("link", name="Draft statement")).to_have_count(12)


def test_a_worker_reads_and_imports_a_large_file_while_the_page_keeps_up(visit, tmp_path):
    stamps = [f"2025-06-{day:02} {hour:02}:00" for day in range(1, 31) for hour in range(24)]
    rows = (f"NEW-{meter:03},{stamp},1.5\n" for meter in range(250) for stamp in stamps)
    (path := tmp_path / "june.csv").write_text("Meter,Start,kWh\n" + "".join(rows))
    assert path.stat().st_size > LARGE_BYTES
    page = visit("analyst")
    upload(page, path)
    page.get_by_label("Add 250 new meters").check()
    page.get_by_role("button", name="Confirm the import").click()
    expect(page.get_by_role("link", name="Reverse")).to_be_visible()
    # 250 meters × 720 hours
    expect(page.get_by_text("180,000 values: 180,000 new")).to_be_visible()
