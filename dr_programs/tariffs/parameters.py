"""The values in a tariff file that a utility may override. The file refers to one as `"$name"`."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from dr_programs.figures import listed
from dr_programs.spec import Spec

Value = bool | int | Decimal | str | dict[str, Any]


class Parameter(Spec):
    description: str
    default: Any = None
    """Without one, the parameter is unset until a program gives it."""


def values_of(parameters: Mapping[str, Parameter], overrides: Mapping[str, Value]) -> dict[str, Any]:
    if unknown := sorted(set(overrides) - set(parameters)):
        known = f"Its parameters are {listed(parameters, at_most=50)}." if parameters else "It has none."
        raise ValueError(f"The tariff has no parameter {listed(unknown, 'or')}. {known}")
    return {name: overrides.get(name, parameter.default) for name, parameter in parameters.items()}


def substitute(node: Any, values: Mapping[str, Any]) -> Any:
    """The document with each reference replaced by its value. A key whose parameter is unset is left out."""
    if isinstance(node, dict):
        return {key: value for key, child in node.items() if (value := substitute(child, values)) is not None}
    if isinstance(node, list):
        return [substitute(child, values) for child in node]
    if isinstance(node, str) and node.startswith("$") and node[1:].isidentifier():
        if node[1:] not in values:
            raise ValueError(f"'{node}' refers to a parameter that is not declared under [parameters].")
        return values[node[1:]]
    return node
