import shutil
import sys
from functools import cache

import pytest

from tests.faults import month
from tests.faults.site import Site
from tests.support.postgresql import PostgreSQL


@pytest.fixture(scope="session", autouse=True)
def _on_linux():
    if sys.platform != "linux":
        pytest.skip("the faults need Linux's prlimit")


@pytest.fixture(scope="session")
def postgresql():
    with PostgreSQL() as server:
        yield server


@pytest.fixture(scope="session")
def new_site(request, tmp_path_factory):
    """Makes a site on `sqlite` or `postgresql`: empty, or with the month's contracts and events."""

    def make(kind, like=None):
        home = tmp_path_factory.mktemp(kind) / "home"
        if like:
            shutil.copytree(like.home, home)
        if kind == "sqlite":
            return Site(home)
        server = request.getfixturevalue("postgresql")
        return Site(home, server, server.new_database(like.database) if like else server.new_database())

    @cache
    def enrolled(kind):
        site = make(kind)
        site.run("migrate")
        site.python(month.ENROL)
        return site

    return lambda kind, is_empty=False: make(kind, None if is_empty else enrolled(kind))


@pytest.fixture(scope="session")
def readings(tmp_path_factory):
    return month.write_readings(tmp_path_factory.mktemp("files") / "june.csv")


@pytest.fixture(scope="session")
def control(new_site, readings):
    """A site that did its month end with no fault."""
    site = new_site("sqlite")
    site.run("import", readings)
    site.run("settle", "--month=2025-06")
    site.run("issue", "--month=2025-06")
    books = month.books(site)
    assert books["numbers"] == list(range(1, month.CONTRACTS + 1))
    assert len({line[-1] for line in books["lines"]}) == month.CONTRACTS
    assert books["settled"] == books["told"] == books["logged"] == month.CONTRACTS
    return site
