"""Version 1 of the API. The `.proto` files are the source; `make proto` writes the rest."""
