"""The notice record: proof of what a customer was told, when, and who answered."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from notifications.models import Notice


def notice_record(contract_id: int, event_ids: Sequence[int]) -> list[dict[str, Any]]:
    notices = Notice.objects.filter(contract=contract_id, participation__event__in=event_ids).order_by("id")
    return [
        {
            "event": notice.participation and notice.participation.event_id,
            "revision": notice.revision,
            "topic": notice.topic,
            "subject": notice.subject,
            "text": notice.text,
            "written_at": _moment(notice.created_at),
            "superseded_at": _moment(notice.superseded_at),
            "acknowledged_at": _moment(notice.acknowledged_at),
            "acknowledged_by": notice.acknowledged_by,
            "deliveries": [
                {
                    "to": str(delivery),
                    "channel": delivery.channel,
                    "id": str(delivery.key),
                    "status": delivery.status,
                    "sent_at": _moment(delivery.sent_at),
                    "attempts": [{"at": _moment(each.at), "result": each.result} for each in delivery.attempts.all()],
                }
                for delivery in notice.deliveries.all()
            ],
        }
        for notice in notices.select_related("participation").prefetch_related("deliveries__attempts")
    ]


def _moment(moment: datetime | None) -> str | None:
    return moment.isoformat() if moment else None
