"""Settings import this, so it cannot import models."""

from typing import Any

REST_FRAMEWORK: dict[str, Any] = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "firmload.api.authentication.BearerToken",
        "firmload.api.authentication.BrowserSession",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["firmload.api.permissions.ByRule"],
    "DEFAULT_THROTTLE_CLASSES": ["firmload.api.throttling.PerMinute"],
    "DEFAULT_PAGINATION_CLASS": "dr_programs.api.paging.Cursor",
    "DEFAULT_PARSER_CLASSES": ["firmload.api.media.Json"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "firmload.api.media.AnyAccept",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_SCHEMA_CLASS": "firmload.api.schema.RouteSchema",
    "EXCEPTION_HANDLER": "dr_programs.api.errors.respond",
    # An error can quote its input, and a lone surrogate in that has no UTF-8.
    "UNICODE_JSON": False,
}

SPECTACULAR_SETTINGS: dict[str, Any] = {
    "TITLE": "Firmload API",
    "VERSION": "1",
    "DESCRIPTION": (
        "Send `Authorization: Bearer <token>`. A token acts with its login's role.\n\n"
        "Money and kW are strings. Times need an offset, and are given in UTC. "
        "A refusal is a 409 that lists every broken rule, with its code and clause."
    ),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    # The usual hook gives enumerations names, which collide: many models have a `status` or a `kind`.
    "POSTPROCESSING_HOOKS": [],
    "SERVE_AUTHENTICATION": [],
    "AUTHENTICATION_WHITELIST": ["firmload.api.authentication.BearerToken"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "docExpansion": "none", "filter": True, "validatorUrl": None},
}
