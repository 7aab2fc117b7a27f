"""The site: settings, addresses, the Celery app, the command line, the demo and replay."""

RELEASE = "0.1.0"
