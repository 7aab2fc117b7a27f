"""The site's settings, cut off from any real installation that the environment may describe."""

import atexit
import os
import tempfile
from contextlib import ExitStack

from tests.support.environment import USES_POSTGRESQL, clean_environment
from tests.support.postgresql import postgresql_server

for _name in set(os.environ) - set(clean_environment()):
    del os.environ[_name]

# The first process of a run makes these two, and its parallel workers inherit them.
_made = ExitStack()
atexit.register(_made.close)
if "FIRMLOAD_TEST_SCRATCH" not in os.environ:
    os.environ["FIRMLOAD_TEST_SCRATCH"] = _made.enter_context(tempfile.TemporaryDirectory(prefix="firmload-tests-"))
if USES_POSTGRESQL:
    os.environ["DATABASE_URL"] = os.environ["FIRMLOAD_TEST_POSTGRESQL"] = _made.enter_context(postgresql_server())

os.environ["FIRMLOAD_HOME"] = _home = tempfile.mkdtemp(dir=os.environ["FIRMLOAD_TEST_SCRATCH"])

from firmload.settings import *  # noqa: E402, F403
from firmload.settings import DATABASES  # noqa: E402

# A file and not memory, so that threads lock each other out as they do in use.
DATABASES["default"]["TEST"] = {
    "NAME": f"firmload_tests_{os.getpid()}" if USES_POSTGRESQL else f"{_home}/tests.sqlite3"
}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# WhiteNoise would list every static file again for each test's client.
WHITENOISE_AUTOREFRESH = True
