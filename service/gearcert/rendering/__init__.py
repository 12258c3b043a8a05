"""Certificates and reports as PDF."""
