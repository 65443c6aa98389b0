"""The one door for changes to a building's set-up."""
