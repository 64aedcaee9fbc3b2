"""What the verbs answer, and what follows from it."""
