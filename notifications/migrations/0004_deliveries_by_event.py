import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("dr_programs", "0004_counting_indexes"),
        ("notifications", "0003_remaining_programs"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="notice",
            name="to_escalate",
        ),
        migrations.AddField(
            model_name="delivery",
            name="event",
            field=models.ForeignKey(
                blank=True,
                db_index=False,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="deliveries",
                to="dr_programs.event",
            ),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(fields=["event", "status"], name="deliveries_by_status"),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(fields=["event", "id"], name="deliveries_of_an_event"),
        ),
        migrations.AddIndex(
            model_name="notice",
            index=models.Index(
                condition=models.Q(("escalate_at__isnull", False)),
                fields=["escalate_at", "expires_at"],
                name="to_escalate",
            ),
        ),
    ]
