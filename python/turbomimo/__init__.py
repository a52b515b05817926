"""Turbo receivers for LDPC-coded MIMO links."""

__version__ = "0.1.0"
