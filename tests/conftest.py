import gc
import os
import shutil

import pytest
from celery import Celery
from hypothesis import HealthCheck, settings

from dr_programs.seals import unseal
from tests.support.environment import SHARED
from tests.support.servers import MailServer, RedisServer

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--summers", type=int, default=5, help="How many random summers of mistakes to try for each tariff."
    )


def pytest_xdist_auto_num_workers():
    """One more than the cores, as journeys spend much of their time waiting."""
    return min(8, (os.cpu_count() or 1) + 1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Journeys go first, so that no worker is left with a long one at the end."""
    journeys = {item for item in items if item.path.parent.name == "journeys"}
    for item in journeys:
        item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: item not in journeys)


def pytest_collection_finish():
    """What has been imported lives to the end, and every full collection would go through it again."""
    gc.freeze()


def pytest_sessionfinish(session):
    skipped = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped")
    if skipped and os.environ.get("FIRMLOAD_TEST_NO_SKIPS"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True)
def woken(monkeypatch):
    """The tasks that this process asked a broker for. Journeys run real workers in processes of their own."""
    names = []
    monkeypatch.setattr(Celery, "send_task", lambda app, name: names.append(name))
    return names


@pytest.fixture(autouse=True)
def _unseal_for_the_flush(request):
    """A test that commits is cleaned up by deleting every row, which the seals forbid. The flush puts them back."""
    marker = request.node.get_closest_marker("django_db")
    commits = marker and marker.kwargs.get("transaction")
    if commits:
        request.getfixturevalue("transactional_db")
    yield
    if commits:
        unseal("default")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("../shared is not beside the project")
    return SHARED


@pytest.fixture
def mail_server():
    with MailServer() as server:
        yield server


@pytest.fixture
def redis_server(tmp_path):
    if not shutil.which("redis-server"):
        pytest.skip("redis-server is not on PATH")
    with RedisServer(tmp_path) as server:
        yield server
