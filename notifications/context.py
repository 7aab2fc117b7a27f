from django.conf import settings
from django.http import HttpRequest


def utility(request: HttpRequest) -> dict[str, str]:
    return {"utility": settings.FIRMLOAD_UTILITY}
