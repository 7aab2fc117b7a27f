from typing import Any

from django.db import migrations

PENALTIES = [
    *("failure_penalty", "discount_refund", "supplemental_noncompliance", "ece_charge", "credit_forfeit"),
    *("credit_clawback", "pjm_penalty_topup", "noncompliance_charge", "pjm_penalty", "backup_surcharge"),
]
ROUTINE = {"minimum_bill_unchecked", "billing_demand_estimated", "kva_unavailable"}


def assess(apps: Any, schema_editor: Any) -> None:
    """Drafts that were settled before are listed at month end too. Settling them again adds their oddities."""
    drafts = apps.get_model("billing", "Statement").objects.filter(status="draft")
    by_level: dict[int, list[int]] = {1: [], 2: []}
    for pk, findings in drafts.exclude(findings=[]).values_list("pk", "findings").iterator():
        by_level[2 if {finding["code"] for finding in findings} - ROUTINE else 1].append(pk)
    for level, ids in by_level.items():
        for start in range(0, len(ids), 500):
            drafts.filter(pk__in=ids[start : start + 500]).update(attention=level)
    drafts.filter(sequence__gt=1).update(attention=2)
    drafts.filter(lines__item_id__isnull=False).update(attention=2)
    drafts.filter(lines__code__in=PENALTIES, lines__amount__gt=0).update(attention=3)


class Migration(migrations.Migration):
    dependencies = [("billing", "0007_reviews_and_layouts")]

    operations = [migrations.RunPython(assess, migrations.RunPython.noop)]
