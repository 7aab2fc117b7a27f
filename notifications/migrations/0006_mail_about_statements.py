from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("notifications", "0005_events_of_deliveries")]

    operations = [
        migrations.AddField(
            model_name="keptmail", name="is_about_a_statement", field=models.BooleanField(default=False)
        ),
        migrations.RunSQL(
            "UPDATE notifications_keptmail SET is_about_a_statement = TRUE WHERE body LIKE '%/portal/statements/%'",
            migrations.RunSQL.noop,
        ),
    ]
