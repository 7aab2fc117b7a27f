from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0003_remaining_programs"),
        ("dr_programs", "0004_counting_indexes"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="settlement",
            index=models.Index(fields=["state", "month"], name="billing_set_state_8aefc2_idx"),
        ),
    ]
