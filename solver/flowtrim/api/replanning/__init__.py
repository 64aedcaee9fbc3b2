"""What has happened, and what was planned before: translated once, so that no solver knows."""
