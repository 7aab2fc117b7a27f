"""Whether an audit bundle is as it was made, and replays to its statement."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from dr_programs.figures import dollars
from firmload.replay.format import BadCase, read_case
from firmload.replay.player import replay
from firmload.replay.results import statement_json
from firmload.replay.signatures import check_signature


@dataclass(frozen=True)
class Verdict:
    title: str
    signer: str
    """A key's fingerprint, or empty."""
    faults: list[str]
    total: Decimal | None = None


def verify(folder: Path, *, key: str = "") -> Verdict:
    """In the current database, which must be empty. `key` is the fingerprint that the signer must have."""
    try:
        case = read_case(folder / "case.toml")
    except BadCase as fault:
        signature = check_signature(folder)
        return Verdict(folder.name, signature.signer, [*signature.faults, f"It is not a bundle: {fault}."])
    signature, title = check_signature(folder, signed_by=case.signed_by), case.title or folder.name
    faults = list(signature.faults)
    if key and signature.signer != key and (signature.signer or not faults):
        faults.append(
            f"It is {'signed by another key' if signature.signer else 'unsigned'}, and the key {key} is required."
        )
    if faults:
        return Verdict(title, signature.signer, faults)
    try:
        stated = [_money(each) for each in json.loads((folder / "expected.json").read_bytes())["statements"]]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError):
        stated = []
    if len(stated) != 1:
        return Verdict(title, signature.signer, ["It is not a bundle: expected.json does not give one statement."])
    try:
        replayed = [statement_json(each) for each in replay(folder).statements]
    except BadCase as fault:
        return Verdict(title, signature.signer, [f"It cannot be replayed: {fault}"])
    return Verdict(title, signature.signer, list(_differences(stated[0], replayed)), stated[0]["total"])


def _money(statement: dict[str, Any]) -> dict[str, Decimal]:
    """Findings are left out: a later release may have more to say about the same dollars."""
    others = {name: statement[name] for name in ("total", "billing_demand_increase_kw") if name in statement}
    return {"total": Decimal(0)} | {name: Decimal(value) for name, value in (statement["lines"] | others).items()}


def _differences(stated: dict[str, Decimal], replayed: list[dict[str, Any]]) -> Iterator[str]:
    if len(replayed) != 1 or "held" in replayed[0]:
        why = " ".join(message for each in replayed for message in each.get("missing", ()))
        yield f"It does not replay to one statement. {why}".strip()
        return
    found = _money(replayed[0])
    for name in stated | found:
        if (said := stated.get(name, 0)) != (got := found.get(name, 0)):
            write = str if name.endswith("_kw") else dollars
            yield f"{name} replays to {write(got)}, where the statement has {write(said)}."
