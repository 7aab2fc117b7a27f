"""What a person can tell the reader about a file."""

from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.core.exceptions import ValidationError

from billing.models import SavedMapping
from billing.readers.series import UNITS, ReadOptions
from dr_programs.models import Meter

_FIXED_ZONES = {"Etc/GMT+5": "Eastern", "Etc/GMT+6": "Central", "Etc/GMT+7": "Mountain", "Etc/GMT+8": "Pacific"}
_UNIT_NAMES = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh", "w": "W", "kw": "kW", "mw": "MW"}
_AS_THE_FILE_SAYS = ("", "As the file shows")


def _zones() -> list[tuple[str, str]]:
    fixed = [
        (zone, f"{zone}: {name} standard time all year, no daylight saving") for zone, name in _FIXED_ZONES.items()
    ]
    others = [(zone, zone) for zone in sorted(available_timezones() - set(_FIXED_ZONES))]
    return [("", "As the file shows, or else America/New_York"), *fixed, *others]


class MeterField(forms.CharField):
    """By number, as a list of every meter would be too long to choose from."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, widget=forms.TextInput({"list": "meters", "autocomplete": "off"}), **kwargs)

    def clean(self, value: Any) -> Meter | None:
        if (number := super().clean(value)) and not Meter.objects.filter(number=number).exists():
            raise ValidationError(f"There is no meter numbered '{number}'. Add it under Meters first.")
        return Meter.objects.filter(number=number).first()


class OptionsForm(forms.Form):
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


def read_options(data: dict[str, Any]) -> ReadOptions:
    return ReadOptions(**{name: data[name] or None for name in OptionsForm.base_fields})


class UploadForm(OptionsForm):
    file = forms.FileField(help_text="Readings or PJM prices: CSV, XLSX, Green Button XML, or a ZIP of them.")
    meter = MeterField(help_text="Its number, if the file does not name its meter.")
    mapping = forms.ModelChoiceField(
        SavedMapping.objects.all(), required=False, label="Saved mapping", empty_label="Any that fits"
    )
    field_order = ["file", "meter", "mapping"]
