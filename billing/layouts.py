"""A posting file in the billing system's own layout: delimited or fixed width, with control totals. No Django."""

import csv
import io
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from dr_programs.figures import rounded
from dr_programs.refusals import Refusal
from dr_programs.spec import Spec

Cell = str | int | Decimal | date | None
Values = Mapping[str, Cell]

HEADER, DETAIL, TRAILER = "header", "detail", "trailer"

_OF_THE_FILE = {"text": "Fixed text", "batch": "Batch number", "posted_on": "Date posted"}
OF_A_LINE = {
    "row": "Row number",
    "statement": "Statement number",
    "kind": "Original or adjustment",
    "account": "Account",
    "customer": "Customer's name",
    "program": "Program",
    "month": "Billing month",
    "starts_on": "Period's first day",
    "ends_on": "Period's last day",
    "charge_code": "Charge code",
    "code": "Firmload's line code",
    "description": "Description",
    "event": "Event's id",
    "quantity": "Quantity",
    "unit": "Unit",
    "rate": "Rate",
    "amount": "Amount",
    "debit_credit": "D for a charge, C for a credit",
    "ledger_account": "Ledger account",
    "paid_by": "Bill or check",
    "due_on": "Check's due date",
}
CONTROL_TOTALS = {
    "row_count": "Control total: rows",
    "statement_count": "Control total: statements",
    "total": "Control total: net amount",
    "total_charges": "Control total: charges",
    "total_credits": "Control total: credits",
}
VALUES = _OF_THE_FILE | OF_A_LINE | CONTROL_TOTALS

DATE_STYLES = {
    "YYYY-MM-DD": ("%Y-%m-%d", "%Y-%m"),
    "YYYYMMDD": ("%Y%m%d", "%Y%m"),
    "MM/DD/YYYY": ("%m/%d/%Y", "%m/%Y"),
    "MMDDYYYY": ("%m%d%Y", "%m%Y"),
    "MMDDYY": ("%m%d%y", "%m%y"),
    "DD.MM.YYYY": ("%d.%m.%Y", "%m.%Y"),
    "DD/MM/YYYY": ("%d/%m/%Y", "%m/%Y"),
}
"""How a day is written, and how a month is."""
SIGN_STYLES = {
    "leading": "Minus before: 12.50 and -12.50",
    "signed": "Sign before: +12.50 and -12.50",
    "trailing": "Minus after: 12.50 and 12.50-",
    "parentheses": "Parentheses: 12.50 and (12.50)",
    "cr": "CR after: 12.50 and 12.50CR",
    "overpunch": "In the last digit, as COBOL has it: 125{ and 125}",
    "none": "No sign, with a column that says D or C",
}
_SIGNS = {
    "leading": (("", ""), ("-", "")),
    "signed": (("+", ""), ("-", "")),
    "trailing": (("", " "), ("", "-")),
    "parentheses": (("", " "), ("(", ")")),
    "cr": (("", "  "), ("", "CR")),
}
"""What goes before and after a positive number, and a negative one. Spaces keep fixed-width digits in line."""
_OVERPUNCH = ("{ABCDEFGHI", "}JKLMNOPQR")
_DOLLARS = ("amount", "total", "total_charges", "total_credits")
_USUAL_DECIMALS = {"quantity": 3, "rate": 7}
_MAY_BE_CUT = ("customer", "program", "description")


class Column(Spec):
    record: str = DETAIL
    value: str
    text: str = ""
    """The fixed text, or else the column's heading."""
    width: int | None = None
    decimals: int | None = None
    pads_with_zeros: bool = False

    @property
    def places(self) -> int:
        return _USUAL_DECIMALS.get(self.value, 2) if self.decimals is None else self.decimals


class Layout(Spec):
    """A batch keeps a copy of this, so a field that is added later needs a default."""

    name: str
    separator: str
    """Empty for fixed width."""
    has_headings: bool = False
    date_style: str = "YYYY-MM-DD"
    sign_style: str = "leading"
    credits_are_positive: bool = False
    implies_decimal_point: bool = False
    skips_zero_lines: bool = False
    skips_checks: bool = False
    has_windows_line_ends: bool = True
    columns: tuple[Column, ...] = ()
    charge_codes: dict[str, str] = {}
    """By line code, or by `code:program id` where one program has its own."""

    def columns_of(self, record: str) -> list[Column]:
        return [column for column in self.columns if column.record == record]

    def faults(self) -> Iterator[str]:
        """Why no file can be written in it."""
        values = {column.value for column in self.columns_of(DETAIL)}
        if "amount" not in values:
            yield "The layout needs a detail column for the amount."
        if self.sign_style == "none" and "debit_credit" not in values:
            yield "Amounts have no sign, so the layout needs a detail column that says D or C."
        if self.sign_style == "none" and any(column.value == "total" for column in self.columns):
            yield "Amounts have no sign, so the net total cannot be written. Use the totals of charges and credits."
        for column in self.columns:
            if not self.separator and not column.width:
                yield f"A fixed-width layout needs a width for '{VALUES[column.value]}'."


def has_true_rate(line: Values, columns: Iterable[Column] = ()) -> bool:
    """Whether quantity × rate, as these columns write them, gives the amount. For a prorated line it does not."""
    quantity, rate, amount = (line[name] for name in ("quantity", "rate", "amount"))
    if not (isinstance(quantity, Decimal) and isinstance(rate, Decimal)):
        return True
    places = _USUAL_DECIMALS | {column.value: column.places for column in columns}
    product = Fraction(rounded(quantity, places["quantity"])) * Fraction(rounded(rate, places["rate"]))
    return rounded(product, 2) == amount


def write_file(layout: Layout, lines: Iterable[Values], *, batch: int, posted_on: date) -> str:
    """Raises `Refusal` if a value does not fit. Each line has the values of `OF_A_LINE` that are its own."""
    of_file: dict[str, Cell] = {"batch": batch, "posted_on": posted_on}
    columns, details, statements = layout.columns_of(DETAIL), list[list[str]](), set()
    totals = {"D": Decimal("0.00"), "C": Decimal("0.00")}
    for line in lines:
        amount = line["amount"]
        assert isinstance(amount, Decimal)
        if (layout.skips_zero_lines and not amount) or (layout.skips_checks and line["paid_by"] == "check"):
            continue
        side = "C" if amount < 0 else "D"
        totals[side] += amount
        statements.add(line["statement"])
        values = {**of_file, **line, "row": len(details) + 1, "debit_credit": side}
        if not has_true_rate(line, columns):
            values["rate"] = None
        try:
            details.append([_cell(layout, column, values) for column in columns])
        except ValueError as error:
            raise Refusal(f"Statement {line['statement']} of account {line['account']}: {error}") from None
    of_file |= {"row_count": len(details), "statement_count": len(statements), "total": totals["D"] + totals["C"]}
    of_file |= {"total_charges": totals["D"], "total_credits": totals["C"]}
    try:
        header, trailer = ([_cell(layout, c, of_file) for c in layout.columns_of(each)] for each in (HEADER, TRAILER))
    except ValueError as error:
        raise Refusal(str(error)) from None
    headings = [_heading(layout, column) for column in columns] if layout.has_headings else []
    return _joined(layout, filter(None, [header, headings, *details, trailer]))


def _heading(layout: Layout, column: Column) -> str:
    text = _text(layout, column.value if column.value == "text" else column.text or column.value)
    return text if layout.separator else text[: column.width].ljust(column.width or 0)


def _cell(layout: Layout, column: Column, values: Values) -> str:
    value, width = column.text if column.value == "text" else values[column.value], column.width or 0
    if column.value == "charge_code" and not value:
        raise ValueError(f"the line '{values['code']}' has no charge code. Add one to the layout {layout.name}.")
    if isinstance(value, Decimal):
        text = _number(layout, column, value)
    elif isinstance(value, date):
        text = value.strftime(DATE_STYLES[layout.date_style][column.value == "month"])
    else:
        text = "" if value is None else _text(layout, str(value), is_own=column.value == "text")
        text = text.rjust(width, "0") if column.pads_with_zeros and text else text
    if width and column.value in _MAY_BE_CUT:
        text = text[:width]
    if width and len(text) > width:
        needs = f"'{text.strip()}' needs {len(text)}" + " with the place for its sign" * text.endswith(" ")
        raise ValueError(f"'{VALUES[column.value]}' has a width of {width}, and {needs}.")
    if layout.separator:
        return text
    return text.rjust(width) if isinstance(value, Decimal | int) else text.ljust(width)


def _number(layout: Layout, column: Column, value: Decimal) -> str:
    value = rounded(value, column.places)
    if layout.credits_are_positive and column.value in (*_DOLLARS, "rate"):
        value = -value
    digits, is_negative = f"{abs(value):f}", value < 0
    if layout.implies_decimal_point:
        digits = digits.replace(".", "").lstrip("0") or "0"
    if layout.sign_style == "overpunch":
        digits = digits[:-1] + _OVERPUNCH[is_negative][int(digits[-1])]
    before, after = _SIGNS.get(layout.sign_style, (("", ""), ("", "")))[is_negative]
    after = after.strip() if layout.separator else after
    if column.pads_with_zeros:
        digits = digits.rjust((column.width or 0) - len(before + after), "0")
    return before + digits + after


def _text(layout: Layout, text: str, *, is_own: bool = False) -> str:
    """On one line. A fixed-width file is ASCII, so that a width is the same in letters and in bytes."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if layout.separator:
        return text if is_own else as_text(text)
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return "".join(letters).encode("ascii", "replace").decode()


def as_text(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _joined(layout: Layout, rows: Iterable[list[str]]) -> str:
    end = "\r\n" if layout.has_windows_line_ends else "\n"
    if not layout.separator:
        return "".join("".join(row) + end for row in rows)
    csv.writer(out := io.StringIO(), delimiter=layout.separator, lineterminator=end).writerows(rows)
    return out.getvalue()
