"""GNU Radio blocks for LDPC-coded MIMO links."""

from gnuradio.turbomimo.code import ldpc_code

__all__ = ["ldpc_code"]
