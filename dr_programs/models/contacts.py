import base64
import re
import secrets

import phonenumbers
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, URLValidator, validate_email
from django.db import models

from dr_programs.models.contracts import Contract


class Contact(models.Model):
    """One way to reach one person or system. A person with an email address and a phone is two contacts."""

    class Channel(models.TextChoices):
        EMAIL = "email"
        SMS = "sms", "Text message"
        VOICE = "voice", "Phone call"
        WEBHOOK = "webhook"
        OPENADR = "openadr", "OpenADR"

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="contacts")
    order = models.PositiveSmallIntegerField(
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(99)],
        help_text="The lowest are told first, and equals together. The next are told if nobody acknowledges.",
    )
    name = models.CharField(max_length=100)
    channel = models.CharField(max_length=10, choices=Channel, default=Channel.EMAIL)
    address = models.CharField(
        max_length=254, help_text="An email address, a phone number, a webhook's URL or a VEN's name."
    )
    secret = models.CharField("signing secret", max_length=60, blank=True, editable=False)

    class Meta:
        ordering = ["order", "id"]

    def __str__(self) -> str:
        return f"{self.name} ({self.address})"

    def clean(self) -> None:
        self.name = " ".join(self.name.split())
        try:
            if self.address:
                self.address = self._checked_address()
        except ValidationError as error:
            raise ValidationError({"address": error}) from None
        if self.channel == self.Channel.WEBHOOK and not self.secret:
            self.secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"

    def _checked_address(self) -> str:
        if self.channel in (self.Channel.SMS, self.Channel.VOICE):
            return _international(self.address)
        if self.channel == self.Channel.OPENADR:
            self._check_ven_name()
        elif self.channel == self.Channel.WEBHOOK:
            URLValidator(["https", "http"], message="Enter a full address, like https://plant.example/dr")(self.address)
        else:
            validate_email(self.address)
        return self.address

    def _check_ven_name(self) -> None:
        if not re.fullmatch(r"[\w.:-]{1,128}", self.address, re.ASCII):
            raise ValidationError("Enter the device's VEN name, like plant-7: up to 128 letters, digits and . _ : -")
        # OpenADR wants a VEN's name to be unique on its server.
        if Contact.objects.filter(channel=self.channel, address=self.address).exclude(pk=self.pk).exists():
            raise ValidationError(f"Another device is named {self.address}. Choose a different name.")


def _international(text: str) -> str:
    try:
        number = phonenumbers.parse(text, "US")
    except phonenumbers.NumberParseException:
        number = None
    if number is None or not phonenumbers.is_valid_number(number):
        raise ValidationError(f"'{text}' is not a phone number. Include the area code, and +country outside the US.")
    if number.extension:
        raise ValidationError("Notices cannot dial an extension. Give a direct number.")
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
