from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0004_settlements_by_state"),
    ]

    operations = [
        migrations.AddField(
            model_name="statement",
            name="address",
            field=models.TextField(
                blank=True,
                help_text="The customer's when it was issued. Null where none was kept, as on a draft.",
                null=True,
            ),
        ),
    ]
