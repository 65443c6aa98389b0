"""Buildings, their people and their equipment."""

from tenants.moved import keep_old_names

keep_old_names()
