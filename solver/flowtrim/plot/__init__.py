"""Charts. Importing one loads matplotlib."""
