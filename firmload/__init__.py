"""The site: settings, addresses, the Celery app, the command line, the demo and replay."""
