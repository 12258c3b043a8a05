"""Accounts, roles, logins and tokens. Nothing here knows of HTTP."""
