"""`ems` without the building's lock, for the control that shows what the lock prevents."""

import os

import django

from ems.cli import main

if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "ems.settings"
    django.setup()
    from tenants.models import Strata

    Strata.lock = lambda self: None
    main()
