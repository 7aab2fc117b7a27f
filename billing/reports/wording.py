"""Findings and outcomes are stored in words for staff. These are the same facts, said to the customer."""

import re

_WHOLE = {
    "minimum_bill_unchecked": (
        "We did not yet have the rest of your bill, so this statement was not checked against the minimum that the "
        "tariff sets. If the minimum applies, an adjustment will follow."
    ),
    "billing_demand_estimated": (
        "Your billing demand was worked out from your meter readings. If the one on your electric bill is different, "
        "an adjustment will follow."
    ),
}
_PHRASES = {
    "enter PJM's penalty on the event's page, even if $0.": "if PJM charges a penalty, an adjustment will follow.",
    "no notice is known to have left for this customer": "we have no record of sending you a notice",
    "the first notice left late": "our first notice to you left late",
    "excused from its penalties": "you are excused from its penalties",
    "the utility may remove the customer": "we may remove you from the program",
    "the utility may review the customer's participation": "we may review your participation",
    "the utility may end the service": "we may end this service",
    "The customer also failed": "You also failed",
    "so the customer was not judged": "so you were not judged",
    "charged the utility for this customer's excess": "charged us for your excess",
    "It rests on estimated": "This statement rests on estimated",
    "It did not accept.": "You did not accept.",
    "It opted out.": "You opted out.",
    "It was never told.": "You were never told.",
    "It was told only after": "You were told only after",
    "above its level": "above your level",
}
_CAUSES = {
    r"New or corrected values from import \d+\.": "Meter readings or market prices were added or corrected.",
    r"Import \d+ was reversed:": "Meter readings or market prices were taken back:",
    r"(.*): reason for excusing from .* to nothing\.$": r"\1: you are no longer excused.",
    r"(.*): reason for excusing from .*? to ": r"\1: you are excused. ",
    r"(?s)(Added|Changed|Removed) billing-system figures.*": "The figures from your electric bill changed.",
}
_ANY_PHRASE = re.compile("|".join(map(re.escape, _PHRASES)))


def to_customer(text: str, code: str = "") -> str:
    """`code` is a finding's."""
    return _WHOLE.get(code) or _ANY_PHRASE.sub(lambda match: _PHRASES[match[0]], text)


def cause_to_customer(cause: str) -> str:
    """Why an adjustment was made."""
    for pattern, words in _CAUSES.items():
        if match := re.match(pattern, cause):
            return match.expand(words) + cause[match.end() :]
    return cause
