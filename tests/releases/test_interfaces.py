"""A program that was written against a release keeps working."""

import inspect
from importlib import import_module

from tests.releases.frozen import each_release, frozen

_PROSE = {"description", "title", "example", "summary", "x-spec-enum-id"}


def schema_breaks(old, new, place="", is_request=False):
    """A schema may gain routes, fields and choices, but a request may not need more than it did."""
    if isinstance(old, dict) and isinstance(new, dict):
        if is_request and isinstance(needed := new.get("required"), list):
            yield from (f"{place}: {name} is now required" for name in set(needed) - set(old.get("required", ())))
        for key, value in old.items():
            is_prose = key in _PROSE and isinstance(value, str)
            if not is_prose and not (is_request and key == "required" and isinstance(value, list)):
                asks = is_request or key.endswith("Request")
                yield from schema_breaks(value, new.get(key, "(absent)"), f"{place}/{key}", asks)
    elif isinstance(old, list) and isinstance(new, list):
        for item in old:
            if all(any(schema_breaks(item, other, place, is_request)) for other in new):
                yield f"{place}: {item} is gone"
        if place.endswith("/parameters"):
            added = [each for each in new if each["name"] not in {known["name"] for known in old}]
            yield from (f"{place}: {each['name']} is now required" for each in added if each.get("required"))
    elif old != new:
        yield f"{place}: {old!r} became {new!r}"


@each_release
def test_its_api_schema_is_still_served_whole(release, client):
    """On SQLite, as it was frozen: the bounds of whole numbers are the database's."""
    old, new = frozen(release, "api-schema"), client.get("/api/schema/?format=json").json()
    assert list(schema_breaks(old, new)) == []


def test_a_lost_field_a_changed_type_and_a_new_requirement_are_each_a_break():
    old = {"NewRequest": {"properties": {"a": {"type": "string"}, "b": {"type": "string"}}}}
    new = {"NewRequest": {"properties": {"a": {"type": "integer"}, "c": {}}, "required": ["c"]}}
    assert len(list(schema_breaks(old, new))) == 3


def call_breaks(function, old):
    now = inspect.signature(function).parameters
    by_position = [name for name, kind in old if kind.startswith("POSITIONAL")]
    if [p.name for p in now.values() if p.kind.name.startswith("POSITIONAL")][: len(by_position)] != by_position:
        yield "its positional parameters have changed"
    yield from (f"{name} is gone" for name, _ in old if name not in now)
    added = [p for name, p in now.items() if name not in dict(old) and not p.kind.name.startswith("VAR")]
    yield from (f"{p.name} is new and has no default" for p in added if p.default is p.empty)


@each_release
def test_its_names_can_still_be_imported_and_called_as_they_were(release):
    breaks = []
    for module, names in frozen(release, "names").items():
        for name, parameters in names.items():
            if not hasattr(import_module(module), name):
                breaks.append(f"{module}.{name} is gone")
            elif parameters is not None:
                found = call_breaks(getattr(import_module(module), name), parameters)
                breaks += [f"{module}.{name}: {each}" for each in found]
    assert breaks == []
