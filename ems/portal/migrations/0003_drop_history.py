from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("portal", "0002_history_into_log"),
    ]

    operations = [
        migrations.DeleteModel(
            name="Change",
        ),
    ]
