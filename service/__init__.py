"""The fadestat service. Its stable interfaces are the HTTP API and the command line."""

__version__ = "1.3.0"
