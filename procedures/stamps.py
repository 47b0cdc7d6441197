"""Moments as results, status and history state them: ISO 8601 in UTC, to the second."""

from datetime import UTC, datetime


def iso(utc: float) -> str:
    return datetime.fromtimestamp(utc, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def utc_of(stamp: str) -> float:
    """Seconds since 1970."""
    return datetime.fromisoformat(stamp).timestamp()
