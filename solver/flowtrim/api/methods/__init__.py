"""Which searches serve which instances, and how they take turns."""
