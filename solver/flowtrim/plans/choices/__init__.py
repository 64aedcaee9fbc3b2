"""One sequence with *choices*: each operation's mode, and its window between stops."""
