"""What keeps an unattended run safe: locks, requests, the guardian and notices.

Not public Python.
"""
