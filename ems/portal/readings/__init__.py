"""Pages that show the readings and the charging sessions, and mend them."""
