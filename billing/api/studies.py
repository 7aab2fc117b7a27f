"""The names under which the site's routes know these resources."""

from billing.api.baselines import BaselineErrors
from billing.api.what_if import WhatIf

__all__ = ["BaselineErrors", "WhatIf"]
