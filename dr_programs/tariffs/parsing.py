"""From the text of a tariff file, and a utility's overrides, to a validated tariff."""

import json
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from pydantic import ConfigDict, ValidationError

from dr_programs.spec import Code, Spec, problems
from dr_programs.tariffs.parameters import Parameter, Value, substitute, values_of
from dr_programs.tariffs.schema import Tariff


class InvalidTariff(ValueError):
    def __init__(self, found: list[str]) -> None:
        super().__init__("; ".join(found))
        self.problems = found


class _Declarations(Spec):
    model_config = ConfigDict(extra="ignore")
    parameters: dict[Code, Parameter] = {}


@lru_cache(maxsize=256)
def parse_tariff(source: str, overrides: str = "") -> Tariff:
    """Both arguments are TOML: the file, and lines of `parameter = value`."""
    document, given = _toml(source, "The tariff file"), _toml(overrides, "The list of overrides")
    tariff = _validated(document, {})
    for name, value in given.items():
        try:
            _validated(document, {name: value})
        except InvalidTariff as error:
            if name not in tariff.parameters:
                raise
            raise InvalidTariff([f"{name}: {error.problems[0].partition(': ')[2]}"]) from None
    return _validated(document, given) if given else tariff


def overrides_text(overrides: Mapping[str, Value]) -> str:
    return "\n".join(f"{name} = {_literal(value)}" for name, value in overrides.items())


def _literal(value: Value) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_literal(each)}" for key, each in value.items()) + " }"
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False, default=str)


def _toml(text: str, what: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InvalidTariff([f"{what} is not valid TOML (lines of `name = value`): {error}"]) from None


def _validated(document: dict[str, Any], overrides: Mapping[str, Value]) -> Tariff:
    try:
        values = values_of(_Declarations.model_validate(document).parameters, overrides)
        document = substitute(document, values)
        return Tariff.model_validate(document)
    except ValidationError as error:
        raise InvalidTariff(problems(error, document)) from None
    except ValueError as error:
        raise InvalidTariff([str(error)]) from None
