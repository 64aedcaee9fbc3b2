"""A plant file: how a plant's table is read, and what the table lacks."""
