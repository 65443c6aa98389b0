"""The building file: one TOML file that describes a building, its people, equipment and prices."""
