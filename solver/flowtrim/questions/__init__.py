"""The public verbs: each checks its input, runs a search and words the answer."""
