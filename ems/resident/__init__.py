"""What a resident sees of their own account, and the pages that show it."""
