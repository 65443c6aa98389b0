from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("metering", "0001_initial"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="meterday",
            options={"verbose_name_plural": "readings"},
        ),
    ]
