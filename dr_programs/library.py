"""The tariff files that ship with Firmload."""

from functools import cache
from importlib.resources import files


@cache
def shipped_tariffs() -> dict[str, str]:
    """Each tariff's TOML text, by name."""
    paths = sorted((files("dr_programs.tariffs") / "files").iterdir(), key=lambda path: path.name)
    return {path.name.removesuffix(".toml"): path.read_text("utf-8") for path in paths if path.name.endswith(".toml")}
