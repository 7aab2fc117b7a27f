"""Form fields for days, months, local times and hourly prices."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from unfold.widgets import INPUT_CLASSES

from dr_programs.calendars.local import Calendar
from dr_programs.calendars.months import parse_month
from dr_programs.models.fields import RATE, validate_half_hour, validate_year

_LOOK = {"class": " ".join(INPUT_CLASSES)}


class DayInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(_LOOK, format="%Y-%m-%d")


class DecimalInput(forms.NumberInput):
    def __init__(self) -> None:
        super().__init__(_LOOK)

    def format_value(self, value: Any) -> str | None:
        return f"{value.normalize():f}" if isinstance(value, Decimal) else super().format_value(value)


class FileInput(forms.FileInput):
    """Unfold's script writes a chosen file's name into the nearest text box, and fails if there is none."""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        box = super().render(name, value, attrs, renderer)
        # It looks three levels up from the input, so it finds this box and none of the form's own.
        return format_html('<div><input type="text" hidden disabled><div><div>{}</div></div></div>', box)


class DayField(forms.DateField):
    widget = DayInput
    default_validators = [validate_year]


class MonthInput(forms.DateInput):
    input_type = "month"

    def __init__(self) -> None:
        super().__init__({**_LOOK, "placeholder": "YYYY-MM"}, format="%Y-%m")


class MonthField(forms.DateField):
    widget = MonthInput

    def to_python(self, value: Any) -> date | None:
        if value in self.empty_values or isinstance(value, date):
            return value or None
        try:
            return parse_month(value)
        except ValueError as error:
            raise ValidationError(str(error)) from None


Typed = tuple[str, str]
"""The wall-clock time as typed, and which of the autumn's two it is: "", "0" or "1"."""


def _readings(text: str, calendar: Calendar) -> list[datetime]:
    validate_year(wall := datetime.fromisoformat(text))
    return calendar.moments_of(wall)


class LocalTimeInput(forms.TextInput):
    """Asks which of two hours is meant only when the time typed is one that happens twice."""

    input_type = "datetime-local"
    calendar: Calendar

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__(_LOOK | (attrs or {}))

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> Typed:
        return data.get(name, "").strip(), data.get(f"{name}_fold", "")

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        if isinstance(value, datetime):
            local = self.calendar.local(value)
            value = f"{local:%Y-%m-%dT%H:%M}", str(local.fold)
        text, fold = value or ("", "")
        box = super().render(name, text, attrs, renderer)
        try:
            first, second = _readings(text, self.calendar)
        except (ValueError, ValidationError):
            return box
        choices = [("", "Which one?"), ("0", self.calendar.clock(first)), ("1", self.calendar.clock(second))]
        options = format_html_join(
            "",
            '<option value="{}"{}>{}</option>',
            ((key, " selected" * (key == fold), words) for key, words in choices),
        )
        return format_html('{} <select name="{}_fold" aria-label="Which of the two">{}</select>', box, name, options)


class LocalTimeField(forms.Field):
    """A time in a program's zone."""

    widget = LocalTimeInput

    def __init__(self, calendar: Calendar, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.calendar = self.widget.calendar = calendar

    def to_python(self, value: Typed | None) -> datetime | None:
        text, fold = value or ("", "")
        if not text:
            return None
        try:
            moments = _readings(text, self.calendar)
        except ValueError:
            raise ValidationError(f"'{text}' is not a date and time. Write it like 2025-06-24 14:00.") from None
        if not moments:
            raise ValidationError("The clocks skip this time when they go forward. Choose one before or after it.")
        if len(moments) == 2 and fold not in ("0", "1"):
            raise ValidationError("This time happens twice on the night that the clocks go back. Choose which one.")
        return moments[-1] if fold == "1" else moments[0]


class HalfHourField(LocalTimeField):
    default_validators = [validate_half_hour]


class PriceListField(forms.CharField):
    def clean(self, value: Any) -> list[Decimal]:
        # A comma between digits may be a decimal mark, so it separates only where a point follows.
        words = [word for word in re.split(r"[\s;]+|,(?=\s|$|\d*\.)", super().clean(value)) if word]
        price = forms.DecimalField(**RATE)
        prices = []
        for word in words:
            try:
                prices.append(price.clean(word.removeprefix("$")))
            except ValidationError:
                raise ValidationError(f"'{word}' is not a price in $/kWh. Write prices like: 0.20 0.35 0.30") from None
        return prices
