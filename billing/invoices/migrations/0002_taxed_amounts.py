from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("invoices", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="calculation",
            name="taxed",
            field=models.JSONField(
                default=dict, help_text="By account id: the part of what is owed that includes GST, if any."
            ),
        ),
        migrations.AddField(
            model_name="concession",
            name="imported",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="coverage",
            name="taxed",
            field=models.DecimalField(
                decimal_places=2,
                default=0,
                help_text="Of the amount less what was written off, the part that includes GST.",
                max_digits=14,
            ),
        ),
        migrations.AlterField(
            model_name="calculation",
            name="owed",
            field=models.JSONField(help_text="By account id: the total of the charges, then that of the EV credits."),
        ),
        migrations.AlterField(
            model_name="coverage",
            name="taxable",
            field=models.BooleanField(help_text="It is for charges, and not for EV credits, which never have GST."),
        ),
        migrations.AlterField(
            model_name="issuedperiod",
            name="gst_registered",
            field=models.BooleanField(help_text="On any of its days, when it was issued."),
        ),
    ]
