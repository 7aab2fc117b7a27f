"""Every route of the API, who may use it, and a request that it should carry out.

O is the operator, B the billing analyst, R the rates administrator, A the auditor, and C the customer that owns the
rows. An administrator may use all but a customer's own. `{name}` is an id from the utility.
"""

from dataclasses import dataclass, field

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.api.utility import meter_file


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    roles: str
    body: dict = field(default_factory=dict)
    is_refused: bool = False
    """The rows are in no state for it, so those who may ask get a 409."""

    def __str__(self):
        return f"{self.method} {self.path}"

    def request(self, ids):
        return self.method, self.path.format(**ids), _filled(self.body, ids)


def _filled(value, ids):
    if isinstance(value, dict):
        return {name: _filled(each, ids) for name, each in value.items()}
    if isinstance(value, list):
        return [_filled(each, ids) for each in value]
    return ids[value[1:-1]] if isinstance(value, str) and value.startswith("{") else value


def get(path, roles, **query):
    return Route("GET", path, roles, query)


def post(path, roles, /, is_refused=False, **body):
    return Route("POST", path, roles, body, is_refused)


def readable(path, row, roles):
    return [get(f"{path}/", roles), get(f"{path}/{{{row}}}/", roles)]


def editable(path, row, readers, writers, *, new, change, is_in_use=False):
    return [
        *readable(path, row, readers),
        post(f"{path}/", writers, **new),
        Route("PATCH", f"{path}/{{{row}}}/", writers, change),
        Route("DELETE", f"{path}/{{{row}}}/", writers, is_refused=is_in_use),
    ]


def _hours(day, first, last):
    return {"starts_at": f"2025-{day}T{first}:00-04:00", "ends_at": f"2025-{day}T{last}:00-04:00"}


STAFF, MONEY = "OBRA", "BRA"
EVERYONE = STAFF + "C"
ADMINISTRATOR = ""

_TERMS = {"voltage": "primary", "firm_kw": "800", "interruptible_kw": "5000"}
_CONTACT = {"name": "Night desk", "channel": "email", "address": "night@1001.example", "order": 2}
_CALL = {"program": "{program}", "kind": "discretionary", "note": "Heat", "replacement_prices": ["0.2"]}
_OFFER = {"contracts": ["{contract}"], "requested_kw": "1000", "price_per_kwh": "0.1"}
_SERIES = {"starts_at": "2025-07-02T00:00:00-04:00", "minutes": 30, "values": ["12.5"]}
_NEW_CONTRACT = {"customer": "{prospect}", "program": "{program}", "starts_on": "2025-08-01", "terms": [_TERMS]}
_FIGURES = SimpleUploadedFile("figures.csv", b"account,month,billing_demand_kw\n1001,2025-08,4100\n")
_TARIFF = {"source": 'name = "ours"\ntitle = "Ours"'}
_QUESTION = {"month": "2025-06", "through": "2025-06"}
_WHY = {"reason": "A good one"}
_WHO = {"who": "Pat"}

# fmt: off
ROUTES = [
    get("overview/now/", STAFF),
    get("tariffs/", STAFF),
    get("tariffs/describe/", STAFF, name="irp-d-rider"),
    get("tariffs/adoptions/", STAFF, name="irp-d-rider"),
    *editable("own-tariffs", "own_tariff", MONEY, "R", new=_TARIFF, change=_TARIFF),
    post("own-tariffs/check/", "R", **_TARIFF),
    *editable("programs", "program", STAFF, "R", change={"reminder_minutes": 30, "timezone": "America/Detroit"},
              new={"name": "New", "versions": [{"tariff": "irp-d-rider", "overrides": ""}]}, is_in_use=True),
    get("programs/{program}/kinds/", STAFF),
    get("programs/{program}/allowances/", STAFF),
    get("programs/{program}/plan/", STAFF),
    *editable("programs/{program}/versions", "version", STAFF, "R", change={"effective_on": "2031-01-01"},
              new={"tariff": "irp-d-schedule-op", "effective_on": "2029-01-01"}),
    get("programs/{program}/versions/{version}/describe/", STAFF),
    *editable("price-nodes", "node", STAFF, "R", new={"name": "EAST"}, change={"pjm_id": 7}),
    *editable("customers", "prospect", STAFF, "R", new={"account": "4", "name": "Four"}, change={"name": "Three"}),
    *readable("customers/{customer}/logins", "login", STAFF),
    post("customers/{customer}/logins/", "R", email="new@1001.example"),
    Route("DELETE", "customers/{customer}/logins/{login}/", "R"),
    *editable("meters", "meter", STAFF, "BR", new={"number": "007"}, change={"description": "Kiln"}),
    *editable("reading-cycles", "cycle", STAFF, "BR", new={"name": "Route 5"}, change={"name": "Route 6"}),
    *editable("reading-cycles/{cycle}/dates", "reading_date", STAFF, "BR",
              new={"month": "2025-07", "read_on": "2025-07-21"}, change={"read_on": "2025-06-19"}),

    *editable("contracts", "contract", EVERYONE, "R", change={"ends_on": "2040-12-31"}, is_in_use=True,
              new=_NEW_CONTRACT | {"meters": [{"meter": "{meter}", "multiplier": "1.01"}], "contacts": [_CONTACT]}),
    post("contracts/{contract}/exchange-meter/", "R", old="1001", number="N1", multiplier="600",
         exchanged_at="2025-07-10T10:30:00-04:00"),
    post("contracts/{contract}/change-multiplier/", "R", meter="1001", multiplier="2",
         **_hours("07-10", "10:30", "12:00")),
    post("contracts/{contract}/change-owner/", "R", customer="{prospect}", starts_on="2025-08-01", keeps_contacts=True),
    post("contracts/{contract}/redate-owner/", "R", is_refused=True, starts_on="2025-08-01"),
    post("contracts/{mistake}/void/", "R", **_WHY),
    post("contracts/{mistake}/reinstate/", "R", is_refused=True, **_WHY),
    post("contracts/{contract}/request-change/", "OR", kind="move_to_firm", given_on="2025-07-01",
         effective_on="2031-01-01"),
    post("contracts/{contract}/lower-firm-load/", "ORC", firm_kw="500"),
    post("contracts/{contract}/remove-for-failure/", "R", is_refused=True, effective_on="2025-08-01"),
    get("contracts/{contract}/rules/", EVERYONE),
    get("contracts/{contract}/sources/", EVERYONE),
    post("contracts/{contract}/designate-sources/", "C", names=["Acme Power"]),
    *editable("contracts/{contract}/terms", "terms", STAFF, "R", new=_TERMS | {"effective_on": "2028-01-01"},
              change={"firm_kw": "850"}),
    *editable("contracts/{contract}/meters", "link", STAFF, "R", new={"meter": "{meter}"}, change={"multiplier": "2"}),
    *editable("contracts/{contract}/history", "opening", STAFF, "R", change={"billing_demand_kw": "3000"},
              new={"month": "2025-04", "credit": "10.00", "credited_kw": "3"}),
    *editable("contracts/{contract}/options", "option", EVERYONE, "R", new={"kind": "same_day", "limit_hours": 2},
              change={"limit_hours": 8}),
    *editable("contracts/{contract}/devices", "device", EVERYONE, "R", new={"serial": "W2", "kind": "water_heater"},
              change={"removed_on": "2026-01-31"}),
    *editable("contracts/{contract}/contacts", "contact", EVERYONE, "RC", new=_CONTACT, change={"order": 3}),
    post("contracts/{contract}/contacts/{contact}/test/", "ORC"),
    post("contracts/{contract}/contacts/{ven}/client-secret/", "RC"),
    *readable("change-requests", "request", EVERYONE),
    post("change-requests/{request}/answer/", "R", approve=True, answer="Agreed"),

    *readable("events", "event", EVERYONE),
    get("events/{event}/revisions/", STAFF),
    post("events/", "O", **_CALL, **_hours("07-17", "14:00", "17:00")),
    post("events/check/", "O", program="{program}", kind="supplemental", **_OFFER,
         **_hours("07-17", "14:00", "17:00")),
    post("events/record/", "O", **_CALL, **_hours("07-09", "14:00", "17:00"), called_at="2025-07-09T09:00:00-04:00"),
    post("events/grid-emergency/", "O", programs=["{program}"], minutes=60),
    post("events/{event}/change/", "O", **_hours("07-15", "15:00", "18:00")),
    post("events/{event}/extend/", "O", ends_at="2025-07-15T18:00:00-04:00"),
    post("events/{live}/end/", "O", ends_at="2025-07-15T09:30:00-04:00"),
    post("events/{event}/cancel/", "O", **_WHY),
    post("events/{recorded}/strike/", "O", **_WHY),
    post("events/{recorded}/restore/", "O", is_refused=True, **_WHY),
    post("events/{recorded}/correct/", "O", **_hours("07-08", "14:00", "18:00"), **_WHY),
    get("events/{recorded}/decisions/", STAFF),
    post("events/{event}/offer-prices/", "O", prices=[{"hour": "2025-07-15T16:00:00-04:00", "price_per_kwh": "0.3"}]),
    post("events/{event}/withdraw-supply/", "O"),
    *readable("participations", "part", EVERYONE),
    get("participations/{part}/hours/", EVERYONE),
    get("participations/{part}/standing/", EVERYONE),
    get("participations/{part}/load/", EVERYONE),
    post("participations/{part}/acknowledge/", "OC", revision=1, **_WHO),
    post("participations/{offered}/answer/", "OC", revision=1, accept=True, **_WHO),
    post("participations/{part}/nominate/", "OC", hour="2025-07-15T15:00:00-04:00", kw="2000", at_price="0.2"),
    post("participations/{part}/withdraw-supply/", "O", sources_failed=True),
    post("participations/{part}/opt-out/", "OC", is_refused=True),
    post("participations/{part}/withdraw-opt-out/", "O", is_refused=True),
    post("participations/{part}/excuse/", "O", **_WHY),
    post("participations/{part}/withdraw-excuse/", "O"),
    post("participations/{part}/record-facts/", "O", agreed_base_kw="4000", pjm_penalty="10.00"),
    *readable("nominations", "nomination", EVERYONE),
    *readable("notices", "alarm", EVERYONE),
    post("notices/{alarm}/acknowledge/", "OC", **_WHO),
    get("channels/", STAFF),
    *readable("mailbox", "mail", "O"),

    *readable("imports", "import", STAFF),
    *readable("imports/{import}/series", "series", STAFF),
    get("imports/{import}/series/{series}/details/", STAFF),
    post("imports/", "OB", file=meter_file(), timezone="America/New_York"),
    get("imports/{preview}/file/", STAFF),
    post("imports/{preview}/remap/", "OB", meters=[{"name": "1001", "meter": "{meter}"}],
         columns=[{"column": "kWh", "role": "kwh"}]),
    post("imports/{preview}/confirm/", "OB", save_as="Monthly"),
    post("imports/{import}/discard/", "OB", is_refused=True),
    post("imports/{import}/reverse/", "B", **_WHY),
    *readable("mappings", "mapping", MONEY),
    Route("PATCH", "mappings/{mapping}/", "B", {"name": "Head end"}),
    Route("DELETE", "mappings/{mapping}/", "B"),
    post("spreadsheets/", "B", file=_FIGURES),
    get("spreadsheets/template/", "BR"),
    get("readings/", STAFF, meter="1001", **_hours("06-24", "14:00", "17:00")),
    get("readings/history/", STAFF, meter="1001", **_hours("06-24", "14:00", "17:00")),
    get("readings/spikes/", STAFF, meter="1001", day="2025-06-24"),
    post("readings/", "OB", name="Head end", series=[{"meter": "1001", **_SERIES}]),
    post("readings/estimate/", "B", meter="1001", method="interpolation", **_hours("07-01", "00:00", "02:00"), **_WHY),
    post("readings/correct/", "B", meter="1001", starts_at="2025-06-24T14:00:00-04:00", value="1", **_WHY),
    get("prices/", STAFF, node="NORTH", market="day_ahead", **_hours("07-02", "00:00", "06:00")),
    post("prices/", "OB", series=[{"node": "NORTH", "market": "day_ahead", **_SERIES}]),

    *editable("billing-figures", "figures", MONEY, "B", change={"billing_demand_kw": "4200"},
              new={"contract": "{contract}", "month": "2025-08", "other_charges": "12.50"}),
    get("coverage/", STAFF, month="2025-07", account="1001"),
    get("month-end/", MONEY, month="2025-06", state="ready"),
    get("month-end/counts/", MONEY, month="2025-06", program="{program}"),
    get("month-end/unfinished/", MONEY),
    get("month-end/review/", MONEY, month="2025-06"),
    *readable("runs", "run", MONEY),
    post("runs/settle/", "B", month="2025-06", through="2025-07", account="1001"),
    post("runs/refresh/", "B", is_refused=True),
    post("runs/issue/", "B", month="2025-06", newest="{draft}"),
    *readable("statements", "statement", MONEY + "C"),
    get("statements/{statement}/file/", MONEY + "C"),
    get("statements/export/", MONEY, month="2025-06", format="csv"),
    post("statements/{draft}/issue/", "B"),
    post("statements/{draft}/approve-estimate/", "B", is_refused=True, **_WHY),
    get("lines/{line}/", MONEY + "C"),
    get("lines/{line}/half-hours/", MONEY + "C"),
    post("lines/{line}/waive/", "B", amount="100.00", **_WHY),
    post("lines/{line}/dispute/", "C", grounds="The meter was wrong."),
    *readable("manual-lines", "manual", MONEY),
    post("manual-lines/", "B", contract="{contract}", month="2025-06", title="Fee", amount="-5.00", **_WHY),
    post("manual-lines/{manual}/withdraw/", "B", **_WHY),
    *readable("disputes", "dispute", MONEY + "C"),
    post("disputes/{dispute}/resolve/", "B", uphold=True, amount="1.00", answer="Agreed"),
    *editable("ledger-accounts", "ledger", MONEY, "B", change={"account": "443"},
              new={"code": "demand_credit", "program": "{program}", "account": "444"}),
    *readable("posting-batches", "batch", MONEY),
    post("posting-batches/", "B", is_refused=True),
    get("posting-batches/{batch}/file/", MONEY),
    *editable("posting-layouts", "layout", MONEY, "B", new={"name": "Mainframe"}, change={"style": "bar"}),
    *editable("posting-layouts/{layout}/columns", "column", MONEY, "B", new={"value": "month"}, change={"width": 12}),
    *editable("posting-layouts/{layout}/codes", "code", MONEY, "B", new={"code": "waiver", "charge_code": "WV"},
              change={"charge_code": "IC"}),
    get("reports/file/", MONEY, report="events", month="2025-06", through="2025-07"),
    post("what-if/", MONEY, **_QUESTION, contract="{contract}", terms={"firm_kw": "4000"}),
    post("what-if/file/", MONEY, **_QUESTION, meters=[{"meter": "1001", "multiplier": "2"}], program="{program}",
         tariff="te-cpp", terms={"voltage": "primary"}),
    get("baseline-errors/", MONEY, contract="{contract}", first="2025-06-01", last="2025-06-30", from_hour=9),

    get("logins/me/", EVERYONE),
    *readable("logins", "user", ADMINISTRATOR),
    post("logins/", ADMINISTRATOR, username="scada", email="scada@utility.example", roles=["Operator"]),
    Route("PATCH", "logins/{user}/", ADMINISTRATOR, {"is_active": False}),
    post("logins/{user}/set-password/", ADMINISTRATOR, password="correct horse battery"),
    post("logins/{user}/unlock/", ADMINISTRATOR, remove_second_factor=True, **_WHY),
    *readable("tokens", "token", STAFF),
    post("tokens/", STAFF, name="Head end"),
    post("tokens/{token}/revoke/", STAFF),
    *readable("log", "log", STAFF),
]
# fmt: on
