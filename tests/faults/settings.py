"""The settings of a process under test: the site's own, with a tripwire, and with sweeps that come sooner."""

import firmload.celery
from firmload.settings import *  # noqa: F403
from firmload.settings import FIRMLOAD_HOME
from tests.faults.tripwire import Tripwire

firmload.celery.SWEEP_SECONDS = 0.5
Tripwire(FIRMLOAD_HOME).install()
