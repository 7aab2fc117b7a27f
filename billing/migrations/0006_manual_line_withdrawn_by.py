from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0005_statement_address"),
    ]

    operations = [
        migrations.AddField(
            model_name="manualline",
            name="withdrawn_by",
            field=models.CharField(blank=True, max_length=200),
        ),
    ]
