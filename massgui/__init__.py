"""The MASS observing program. Its interface is the `massgui` command; `restoration` is the API."""

__version__ = "0.1.0"
__all__ = ["__version__"]
