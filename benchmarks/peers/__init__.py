"""General solvers with fair models of the same problem."""
