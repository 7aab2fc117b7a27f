from django.conf import settings
from django.db import models

from dr_programs.models import Customer


class PortalAccess(models.Model):
    """Lets a login act for a customer. This, and no permission, is the customer's role."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="portal_access")
    customer = models.ForeignKey(Customer, models.CASCADE, related_name="portal_access")

    class Meta:
        default_permissions = ["change"]
        verbose_name_plural = "portal access"
        constraints = [models.UniqueConstraint(fields=["user", "customer"], name="access_once")]

    def __str__(self) -> str:
        return f"{self.user} for {self.customer}"


class Heartbeat(models.Model):
    """When a background process was last known to be running."""

    part = models.CharField(max_length=20, primary_key=True)
    at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.part


class Token(models.Model):
    """Lets another system act as a login, with that login's role. The secret itself is never stored."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens", verbose_name="login")
    name = models.CharField(max_length=100, help_text="What will use it.")
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    hint = models.CharField("starts with", max_length=12, editable=False)
    made_at = models.DateTimeField()
    used_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-id"]
        default_permissions = ()
        verbose_name = "API token"

    def __str__(self) -> str:
        return f"{self.name} ({self.hint}…) of {self.user}"


class IdempotencyKey(models.Model):
    """The answer to a request that must not be carried out twice. It is written in that request's transaction."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=255)
    request_sha256 = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField(default=0)
    response = models.JSONField(default=dict)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="each_key_once")]

    def __str__(self) -> str:
        return self.key


class RequestCount(models.Model):
    """How many API requests a token, or a login's browsers, made in the last minute in which it made any."""

    caller = models.CharField(max_length=40, primary_key=True)
    minute = models.DateTimeField()
    requests = models.PositiveIntegerField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.caller
