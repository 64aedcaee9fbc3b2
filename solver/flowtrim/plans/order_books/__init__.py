"""One sequence of an order book."""
