from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("tenants", "0003_meters_of_loads")]
    operations = [
        migrations.RemoveField(model_name="appliance", name="meter"),
        migrations.RemoveField(model_name="flexibleload", name="meter"),
    ]
