"""Certificates, their verifier, and export. Internal."""
