"""Clouds that speak the EC2 API."""
