"""Where things are, and what the tests may assume of the machine."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"

USES_POSTGRESQL = os.environ.get("FIRMLOAD_TEST_DATABASE") == "postgresql"

_SETTINGS = ("FIRMLOAD_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "TWILIO_", "OIDC_", "PJM_")


def clean_environment():
    """Without the variables that configure Firmload."""
    return {k: v for k, v in os.environ.items() if not k.startswith(_SETTINGS) or k.startswith("FIRMLOAD_TEST_")}
