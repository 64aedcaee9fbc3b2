"""The public verbs: each validates, chooses a method, runs it and has the answer checked."""
