"""The site: settings, commands, runs, the portal and the API."""
