"""Who may see and change what: roles, invitations and API tokens."""
