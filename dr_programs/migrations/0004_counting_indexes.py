from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("dr_programs", "0003_remaining_programs")]

    operations = [
        migrations.AddIndex(
            "contract", models.Index(fields=["program", "starts_on", "ends_on"], name="contracts_in_force")
        ),
        migrations.AddIndex(
            "participation", models.Index(fields=["event", "acknowledged_revision"], name="answers_to_an_event")
        ),
    ]
