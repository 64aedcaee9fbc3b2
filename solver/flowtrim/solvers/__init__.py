"""One folder for each kind of shop, with its solver, its searches and its bounds."""
