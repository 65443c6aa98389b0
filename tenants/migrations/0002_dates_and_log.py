import django.db.models.deletion
from django.db import migrations, models

import tenants.models.fields


class Migration(migrations.Migration):
    dependencies = [
        ("metering", "0002_name_of_readings"),
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Entitlement",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "entitlement",
                    models.DecimalField(
                        decimal_places=6, max_digits=14, validators=[tenants.models.fields.validate_positive]
                    ),
                ),
                ("valid_from", models.DateField(verbose_name="from")),
                ("imported", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "ordering": ["valid_from"],
            },
        ),
        migrations.CreateModel(
            name="GstRegistration",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("registered", models.BooleanField(verbose_name="registered for GST")),
                (
                    "valid_from",
                    models.DateField(blank=True, help_text="Empty: from the start.", null=True, verbose_name="from"),
                ),
                ("imported", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "verbose_name": "GST registration",
                "ordering": [models.OrderBy(models.F("valid_from"), nulls_first=True)],
            },
        ),
        migrations.CreateModel(
            name="LogEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("made_at", models.DateTimeField()),
                (
                    "made_by",
                    models.CharField(
                        blank=True, help_text="Kept as text, so that it outlives the user.", max_length=254
                    ),
                ),
                (
                    "door",
                    models.CharField(
                        choices=[
                            ("portal", "Portal"),
                            ("file", "Building file"),
                            ("roll", "Roll"),
                            ("command", "Command line"),
                            ("api", "API"),
                            ("resident", "Resident's page"),
                            ("schedule", "Schedule"),
                            ("program", "Another program"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("setup", "Set-up"),
                            ("money", "Money"),
                            ("readings", "Readings and imports"),
                            ("charging", "Charging"),
                            ("access", "Access"),
                            ("work", "Background work"),
                            ("earlier", "From release 1.0.0"),
                            ("removal", "Removal of the building"),
                        ],
                        max_length=16,
                    ),
                ),
                ("summary", models.TextField()),
                (
                    "origin",
                    models.CharField(
                        blank=True,
                        help_text="For a building file that began as an export, when it was exported.",
                        max_length=40,
                    ),
                ),
                ("changes", models.JSONField(default=list, help_text="Each as tenants.log.Change.")),
                (
                    "notes",
                    models.JSONField(
                        default=list, help_text="Lines of text, such as the invoiced days that it reached."
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "log entries",
                "ordering": ["-pk"],
            },
        ),
        migrations.AddField(
            model_name="appliance",
            name="imported",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="appliance",
            name="own_meter",
            field=models.ForeignKey(
                blank=True,
                help_text="A meter that measures it alone, if there is one.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="appliances",
                to="metering.meter",
                verbose_name="meter",
            ),
        ),
        migrations.AddField(
            model_name="battery",
            name="imported",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="charger",
            name="imported",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="chargerdriver",
            name="imported",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="flexibleload",
            name="imported",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="flexibleload",
            name="own_meter",
            field=models.ForeignKey(
                help_text="The common meter that measures this load alone.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="flexible_loads",
                to="metering.meter",
                verbose_name="meter",
            ),
        ),
        migrations.AddField(
            model_name="sharingrule",
            name="imported",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="solararray",
            name="imported",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="unit",
            name="valid_from",
            field=models.DateField(
                blank=True,
                help_text="The day on which the lot is created. Empty: with its first meter.",
                null=True,
                verbose_name="from",
            ),
        ),
        migrations.AddField(
            model_name="unit",
            name="valid_to",
            field=models.DateField(
                blank=True, help_text="Its last day, if it is subdivided or merged.", null=True, verbose_name="to"
            ),
        ),
        migrations.AddField(
            model_name="vehicle",
            name="imported",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddConstraint(
            model_name="unit",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("valid_to__gte", models.F("valid_from")),
                    ("valid_to__isnull", True),
                    ("valid_from__isnull", True),
                    _connector="OR",
                ),
                name="unit_ends_after_start",
                violation_error_message="'to' is before 'from'.",
            ),
        ),
        migrations.AddField(
            model_name="entitlement",
            name="unit",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="entitlements", to="tenants.unit"
            ),
        ),
        migrations.AddField(
            model_name="gstregistration",
            name="strata",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="gst_registrations",
                to="tenants.strata",
                verbose_name="building",
            ),
        ),
        migrations.AddField(
            model_name="logentry",
            name="strata",
            field=models.ForeignKey(
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="tenants.strata",
            ),
        ),
        migrations.AddConstraint(
            model_name="entitlement",
            constraint=models.UniqueConstraint(
                fields=("unit", "valid_from"),
                name="entitlement_once_a_day",
                violation_error_message="The unit already has an entitlement from that day.",
            ),
        ),
        migrations.AddConstraint(
            model_name="gstregistration",
            constraint=models.UniqueConstraint(
                fields=("strata", "valid_from"),
                name="gst_registration_once",
                violation_error_message="Two of these start on the same day.",
            ),
        ),
        migrations.AddConstraint(
            model_name="gstregistration",
            constraint=models.UniqueConstraint(
                condition=models.Q(("valid_from__isnull", True)),
                fields=("strata",),
                name="gst_registration_first_once",
                violation_error_message="Two of these start on the same day.",
            ),
        ),
    ]
