from typing import Any

from django.db import migrations
from django.db.models import OuterRef


def fill_in(apps: Any, schema_editor: Any) -> None:
    notices, deliveries = (apps.get_model("notifications", name).objects for name in ("Notice", "Delivery"))
    its_event = notices.filter(pk=OuterRef("notice")).values("participation__event")
    deliveries.using(schema_editor.connection.alias).update(event=its_event)


class Migration(migrations.Migration):
    dependencies = [("notifications", "0004_deliveries_by_event")]

    operations = [migrations.RunPython(fill_in, migrations.RunPython.noop)]
