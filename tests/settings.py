from firmload.settings import *  # noqa: F403
