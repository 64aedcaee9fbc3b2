"""The checker, which shares no code with the searches."""
