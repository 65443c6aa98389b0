"""The journal, payments and balances."""
