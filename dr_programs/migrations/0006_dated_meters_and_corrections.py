import django.db.models.deletion
from django.db import migrations, models

import dr_programs.models.fields


class Migration(migrations.Migration):
    dependencies = [
        ("dr_programs", "0005_search_of_names"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="contractmeter",
            options={
                "ordering": [models.OrderBy(models.F("starts_at"), nulls_first=True), "id"],
                "verbose_name": "meter",
            },
        ),
        migrations.RemoveConstraint(
            model_name="contractmeter",
            name="meter_once_in_a_contract",
        ),
        migrations.RemoveIndex(
            model_name="contract",
            name="contracts_in_force",
        ),
        migrations.RemoveIndex(
            model_name="participation",
            name="answers_to_an_event",
        ),
        migrations.AddField(
            model_name="contract",
            name="taken_over_from",
            field=models.ForeignKey(
                blank=True,
                editable=False,
                help_text="The former owner's contract.",
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="successors",
                to="dr_programs.contract",
            ),
        ),
        migrations.AddField(
            model_name="contract",
            name="voided_at",
            field=models.DateTimeField(
                blank=True,
                editable=False,
                help_text="A void contract was entered by mistake, and is never in force.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="contractmeter",
            name="ends_at",
            field=models.DateTimeField(
                blank=True,
                help_text="Leave empty while in use.",
                null=True,
                validators=[dr_programs.models.fields.validate_half_hour],
                verbose_name="counts until",
            ),
        ),
        migrations.AddField(
            model_name="contractmeter",
            name="replaces",
            field=models.ForeignKey(
                blank=True,
                help_text="The meter whose place it took.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="dr_programs.meter",
            ),
        ),
        migrations.AddField(
            model_name="contractmeter",
            name="starts_at",
            field=models.DateTimeField(
                blank=True,
                help_text="Leave empty for the start.",
                null=True,
                validators=[dr_programs.models.fields.validate_half_hour],
                verbose_name="counts from",
            ),
        ),
        migrations.AddField(
            model_name="customer",
            name="customer_class",
            field=models.CharField(
                blank=True,
                choices=[
                    ("residential", "Residential"),
                    ("commercial", "Commercial"),
                    ("industrial", "Industrial"),
                    ("transportation", "Transportation"),
                ],
                help_text="For the regulator's report.",
                max_length=20,
                verbose_name="class",
            ),
        ),
        migrations.AddField(
            model_name="event",
            name="corrections",
            field=models.PositiveIntegerField(
                default=0, editable=False, help_text="How many of its revisions corrected the record, once it was over."
            ),
        ),
        migrations.AddField(
            model_name="participation",
            name="set_aside_at",
            field=models.DateTimeField(
                blank=True,
                editable=False,
                help_text="When the contract ceased to cover the event. Its decisions are kept, in case that was the mistake.",
                null=True,
            ),
        ),
        migrations.AlterField(
            model_name="eventrevision",
            name="action",
            field=models.CharField(
                choices=[
                    ("called", "Called"),
                    ("recorded", "Recorded"),
                    ("changed", "Changed"),
                    ("extended", "Extended"),
                    ("ended", "Ended early"),
                    ("cancelled", "Cancelled"),
                    ("corrected", "Times corrected"),
                    ("struck", "Struck from the record"),
                    ("restored", "Restored to the record"),
                ],
                max_length=10,
            ),
        ),
        migrations.AddIndex(
            model_name="contract",
            index=models.Index(fields=["program", "starts_on", "ends_on", "voided_at"], name="contracts_in_force"),
        ),
        migrations.AddIndex(
            model_name="participation",
            index=models.Index(fields=["event", "acknowledged_revision", "set_aside_at"], name="answers_to_an_event"),
        ),
        migrations.AddIndex(
            model_name="participation",
            index=models.Index(fields=["id"], condition=models.Q(set_aside_at__isnull=False), name="parts_set_aside"),
        ),
    ]
