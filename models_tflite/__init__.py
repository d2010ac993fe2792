"""The shipped int8 models, a card for each, and the one wrapper that runs them."""

from .network import Network, runtime_name

__all__ = ["Network", "runtime_name"]
