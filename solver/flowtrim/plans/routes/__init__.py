"""One plan of a shop with routes."""
