"""The number that an account quotes with each payment. It ends in a Luhn digit, as BPAY's MOD10V01 asks."""

from tenants.models import Account

# Nine digits in all, so that no date, BSB or postcode in a bank's description can pass for one.
FIRST_REFERENCE = 41_000_000


def luhn_digit(digits: str) -> int:
    weighted = (int(digit) * (2 - place % 2) for place, digit in enumerate(reversed(digits)))
    return -sum(value - 9 if value > 9 else value for value in weighted) % 10


def payment_reference(account: Account) -> str:
    """It never changes, whatever happens to the account's code or name."""
    digits = str(FIRST_REFERENCE + account.pk)
    return f"{digits}{luhn_digit(digits)}"
