"""The verifier of certificates. Internal."""
