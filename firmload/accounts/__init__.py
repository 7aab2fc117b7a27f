"""Logging in: passwords, a second factor, OpenID Connect, lockout and invitations."""
