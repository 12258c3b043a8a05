"""The web pages, with one module for each section of the app."""
