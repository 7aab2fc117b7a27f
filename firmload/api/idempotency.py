"""A request that is sent again with its `Idempotency-Key` gets the first answer, and is not carried out twice."""

import hashlib
import json
import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, ClassVar

from django.db import transaction
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from dr_programs.api.views import Endpoint
from dr_programs.refusals import Breach, Refusal
from firmload.models import IdempotencyKey

HEADER = "Idempotency-Key"
KEY_PATTERN = "^[!-~]{1,255}$"


class Idempotent(Endpoint):
    idempotent: ClassVar[Collection[str]]
    """The actions that take a key."""
    post: Callable[..., Response]

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if self.action in self.idempotent and HEADER in request.headers:
            self.post = partial(_once, self.post)


def _once(handle: Callable[..., Response], request: Request, **route: int) -> Response:
    if not re.fullmatch(KEY_PATTERN, key := request.headers[HEADER]):
        raise serializers.ValidationError({HEADER: "Use 1 to 255 ASCII characters without spaces, such as a UUID."})
    sha256 = hashlib.sha256(json.dumps([request.path, request.data], sort_keys=True).encode()).hexdigest()
    # A twin that comes meanwhile waits on the key's unique index. A refusal takes the key back with everything else.
    with transaction.atomic():
        kept, is_new = IdempotencyKey.objects.get_or_create(
            user_id=request.user.pk, key=key, defaults={"request_sha256": sha256}
        )
        if is_new:
            response = handle(request, **route)
            kept.status, kept.response = response.status_code, response.data
            kept.save()
            return response
    if kept.request_sha256 != sha256:
        raise Refusal([Breach("idempotency_key_reused", "This key was used for a different request. Use a new one.")])
    return Response(kept.response, kept.status, headers={"Idempotent-Replayed": "true"})
