"""What each release wrote and served, in a folder named by its format version. The files are never made again.

| File | What it holds |
|---|---|
| `database.sqlite3.gz`, `backup.zip` | One small utility, with a row of every kind |
| `served.json.gz` | The API's answers about that utility, with the time and the token of the requests |
| `bundles.zip` | Audit bundles of two of its statements and of an adjustment |
| `api-schema.json.gz` | The OpenAPI schema |
| `names.json.gz` | Each module's public names, with the parameters of its functions and value classes |
"""

import gzip
import json
from pathlib import Path

import pytest

RELEASES = sorted(path for path in Path(__file__).parent.iterdir() if path.name.isdecimal())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def frozen(release, name):
    return json.loads(gzip.decompress((release / f"{name}.json.gz").read_bytes()))


def lost(old, new, place=""):
    """Where `new` lacks or alters something of `old`. An object may have gained keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [where for key in old for where in lost(old[key], new.get(key, "(absent)"), f"{place}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [where for n, pair in enumerate(zip(old, new, strict=True)) for where in lost(*pair, f"{place}[{n}]")]
    return [] if old == new else [f"{place}: {old!r} became {new!r}"]
