"""What a person can tell the reader about a file."""

from dataclasses import replace
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import F

from billing.models import Import, SavedMapping
from billing.models.readings import ONLY_METER
from billing.queries.imports import PRICE_CHANNELS
from billing.readers.series import ROLES, UNITS, ReadOptions
from dr_programs.admin.fields import FileInput
from dr_programs.calendars.local import zone_names
from dr_programs.models import Meter

_FIXED_ZONES = {"Etc/GMT+5": "Eastern", "Etc/GMT+6": "Central", "Etc/GMT+7": "Mountain", "Etc/GMT+8": "Pacific"}
_UNIT_NAMES = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh", "w": "W", "kw": "kW", "mw": "MW"}
_AS_THE_FILE_SAYS = ("", "As the file shows")
_ROLE_NAMES = {
    "time": "Date or time",
    "meter": "Meter or node",
    "kwh": "Delivered (kWh or kW)",
    "kwh_received": "Received (kWh or kW)",
    "kvarh": "Reactive, lagging",
    "kvarh_leading": "Reactive, leading",
    "day_ahead": "Day-ahead price",
    "real_time": "Real-time price",
    "quality": "Quality flag",
    "ignore": "Ignored",
    "label": "Label",
    "price": "Price",
    "": "Not used",
}
_MOST_NAMES_TO_MAP = 40


def _zones() -> list[tuple[str, str]]:
    fixed = [(zone, f"{name} standard all year ({zone})") for zone, name in _FIXED_ZONES.items()]
    others = [(zone, zone) for zone in sorted(zone_names() - set(_FIXED_ZONES))]
    return [("", "As the file shows, or New York"), *fixed, *others]


class MeterField(forms.CharField):
    """By number, as a list of every meter would be too long to choose from."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, widget=forms.TextInput({"list": "meters", "autocomplete": "off"}), **kwargs)

    def clean(self, value: Any) -> Meter | None:
        if (number := super().clean(value)) and not Meter.objects.filter(number=number).exists():
            raise ValidationError(f"There is no meter numbered '{number}'. Add it under Meters first.")
        return Meter.objects.filter(number=number).first()


class OptionsForm(forms.Form):
    foremost: tuple[str, ...] = ()
    """How the names begin of the fields that are shown at once. The others are folded away."""

    timezone = forms.ChoiceField(label="Time zone", required=False, choices=_zones)
    stamps = forms.ChoiceField(
        label="Each time marks",
        required=False,
        choices=[_AS_THE_FILE_SAYS, ("start", "The start of its interval"), ("end", "The end of its interval")],
    )
    unit = forms.ChoiceField(
        required=False, choices=[_AS_THE_FILE_SAYS, *((unit, _UNIT_NAMES[unit]) for unit in UNITS)]
    )
    date_order = forms.ChoiceField(
        required=False, choices=[_AS_THE_FILE_SAYS, ("mdy", "Month first"), ("dmy", "Day first")]
    )

    @property
    def sections(self) -> tuple[list[forms.BoundField], list[forms.BoundField]]:
        first = [field for field in self if field.name.startswith(self.foremost)]
        return first, [field for field in self if field not in first]


def read_options(data: dict[str, Any]) -> ReadOptions:
    return ReadOptions(**{name: data[name] or None for name in OptionsForm.base_fields})


class UploadForm(OptionsForm):
    file = forms.FileField(
        widget=FileInput, help_text="Readings or PJM prices: CSV, XLSX, Green Button XML, or a ZIP of them."
    )
    meter = MeterField(help_text="Its number, if the file does not name its meter.")
    mapping = forms.ModelChoiceField(
        SavedMapping.objects.filter(is_for_records=False),
        required=False,
        label="Saved mapping",
        empty_label="The one for its headings, if any",
    )
    field_order = ["file", "meter", "mapping"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.foremost = (
            ("file", "meter", "mapping")
            if SavedMapping.objects.filter(is_for_records=False).exists()
            else ("file", "meter")
        )


class MappingForm(OptionsForm):
    """The options, the meter for each name and the role of each column, as they stand for one upload."""

    def __init__(self, record: Import, **kwargs: Any) -> None:
        suggested = {record.problem_option: record.suggestion} if record.suggestion else {}
        super().__init__(**kwargs | {"initial": record.options | suggested})
        self._record, self._names = record, _names_in(record)
        self._add_meters()
        self._add_columns()
        self.foremost = self._what_would_settle_it()
        if record.problem_option in ("unit", "stamps") and not record.options.get(record.problem_option):
            widget = self.fields[record.problem_option].widget
            widget.choices = [("", "Choose"), *widget.choices[1:]]
        if suggested:
            self.fields[record.problem_option].help_text = "This is what the file points to. Change it if it is wrong."

    def _add_meters(self) -> None:
        chosen = self._record.meters
        numbers = dict(Meter.objects.filter(pk__in=filter(None, chosen.values())).values_list("pk", "number"))
        only = len(self._names) == 1
        # Once another meter's file has been refused, sending it there anyway must be a choice of its own.
        for_all = chosen.get(ONLY_METER) if only and not self._record.problem else None
        for n, name in enumerate(self._names):
            self.fields[f"meter_{n}"] = MeterField(
                label="Meter" if name == ONLY_METER else f"Meter for '{name}'",
                help_text="Its number, if the file gives none or another." if only else "",
                initial=numbers.get(pk) if (pk := chosen.get(name) or for_all) else None,
            )
            if not only:
                self.fields[f"skip_{n}"] = forms.BooleanField(
                    required=False, label=f"Leave '{name}' out", initial=chosen.get(name, 0) is None
                )

    def _add_columns(self) -> None:
        chosen = {key.casefold(): role for key, role in (self._record.options.get("columns") or {}).items()}
        for n, column in enumerate(self._record.columns):
            role = chosen.get(column["key"].casefold())
            found = "As the file shows" if role else f"As found: {_ROLE_NAMES[column['role']]}"
            self.fields[f"column_{n}"] = forms.ChoiceField(
                required=False,
                label=column["key"],
                help_text=" · ".join(column["sample"]),
                choices=[("", found), *((each, _ROLE_NAMES[each]) for each in ROLES)],
                initial=role,
            )

    def _what_would_settle_it(self) -> tuple[str, ...]:
        record = self._record
        if not record.problem_option:
            # A file that was read can only have gone wrong over its meters.
            return ("meter_", "skip_") if record.layout else ()
        # Where no heading gives a unit, the reader is unsure which columns hold the values, too.
        fields = ("unit", "column_") if record.problem_option in ("unit", "columns") else (record.problem_option,)
        knows_meter = record.meters or any(column["role"] == "meter" for column in record.columns)
        return fields if knows_meter else (*fields, "meter_")

    def choices(self, data: dict[str, Any]) -> tuple[ReadOptions, dict[str, int | None]]:
        """The options and meters that this form's cleaned data stands for."""
        roles = {column["key"]: data[f"column_{n}"] for n, column in enumerate(self._record.columns)}
        meters = {name: pk for name, pk in self._record.meters.items() if name not in (ONLY_METER, *self._names)}
        for n, name in enumerate(self._names):
            if data.get(f"skip_{n}") or data[f"meter_{n}"]:
                meters[name] = None if data.get(f"skip_{n}") else data[f"meter_{n}"].pk
        return replace(read_options(data), columns={key: role for key, role in roles.items() if role} or None), meters


def _names_in(record: Import) -> list[str]:
    """The names that need a meter, those without one first."""
    readings = record.series.exclude(channel__in=PRICE_CHANNELS).order_by(F("meter").asc(nulls_first=True), "id")
    names = list(dict.fromkeys(readings.values_list("name", flat=True)))[:_MOST_NAMES_TO_MAP]
    return [ONLY_METER] if names == [""] or not record.series.exists() else names
