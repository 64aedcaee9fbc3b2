"""Charts. Importing one loads matplotlib, except for the one in `web`."""
