from django.apps import AppConfig
from django.db.models.signals import post_migrate


class LedgerConfig(AppConfig):
    name = "billing.ledger"

    def ready(self) -> None:
        from billing.ledger.guards import install_guards

        # Not in a migration: SQLite drops a table's triggers whenever a later migration rebuilds it.
        post_migrate.connect(install_guards, sender=self)
