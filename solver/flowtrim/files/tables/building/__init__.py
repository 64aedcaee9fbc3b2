"""From columns whose roles are settled to the tables of an instance."""
