"""The web app and the API, which call the same operations as the command line."""
