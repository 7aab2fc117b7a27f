"""Account and meter numbers that a spreadsheet may have robbed of their leading zeros."""

from django.db.models import Model

from dr_programs.refusals import Refusal

_MOST_DIGITS = 30


def require_no_twin(model: type[Model], field: str, number: str) -> None:
    """Refuses a new number that differs from a stored one only in its leading zeros."""
    spellings = {number.lstrip("0").zfill(width) for width in range(_MOST_DIGITS)} - {number}
    twins = model._default_manager.filter(**{f"{field}__in": spellings}).values_list(field, flat=True)
    if number.isdecimal() and (twin := twins.first()):
        noun = model._meta.verbose_name
        raise Refusal(
            f"There is no {noun} {number}, but there is {twin}. Write it with the same leading zeros. If it really is "
            f"another {noun}, add it under {str(model._meta.verbose_name_plural).capitalize()} first."
        )
