"""Mail is stored first and sent afterwards, each message with its own retries."""
