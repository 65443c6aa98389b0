"""The manager's portal, at /admin/."""
