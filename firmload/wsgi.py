import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "firmload.settings")
_django = get_wsgi_application()

from firmload.bodies import with_chunked_bodies  # noqa: E402 - it needs Django to be set up

application = with_chunked_bodies(_django)
