"""The application. Its interface is the `prtcal` command; nothing here is public Python."""

__version__ = "1.0.0"
PROGRAM = f"prtcal {__version__}"
