"""Thermometry."""
