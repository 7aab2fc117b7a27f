import pytest
import time_machine

from firmload.roles import ANALYST, OPERATOR, RATES
from tests.api.callers import Caller
from tests.api.utility import NOW, build_utility
from tests.support.world import at, staff


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(at(NOW), tick=False) as traveller:
        yield traveller


@pytest.fixture
def operator():
    return Caller(staff(OPERATOR))


@pytest.fixture
def analyst():
    return Caller(staff(ANALYST))


@pytest.fixture
def rates():
    return Caller(staff(RATES))


@pytest.fixture
def utility(settings):
    # The clock stands still, so a walk of every route falls in one minute.
    settings.API_REQUESTS_PER_MINUTE = 0
    return build_utility()
