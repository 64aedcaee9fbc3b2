"""What a report says of an answer, for the terminal, the page and the notebook alike."""
