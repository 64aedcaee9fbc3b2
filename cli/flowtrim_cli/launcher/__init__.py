"""`flowtrim serve` and `flowtrim worker`: start the system and keep it running."""
