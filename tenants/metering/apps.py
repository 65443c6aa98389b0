from django.apps import AppConfig


class MeteringConfig(AppConfig):
    name = "tenants.metering"
