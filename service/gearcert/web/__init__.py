"""The web app and the API: thin entrances to the same operations as the command line."""
