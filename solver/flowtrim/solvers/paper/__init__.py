"""E. Nowicki's 1986 paper on the two-machine flow shop with compressible times, part by part.

Section 2, problem formulation      `problem.py`: T1 and T2
Section 3, complexity               `complexity.py`: Theorem 1's reduction from Partition
Section 4, polynomial algorithms    `polynomial.py`: Theorem 2 and the three easy cases. Algorithm 1
                                    serves every search, so it is in `plans/textbook/sweep.py`
Section 5, heuristic algorithm      `heuristic.py`: the alternation, and the lower bound LB
Section 6, concluding remarks       `heuristic.py`, given NEH in place of Johnson's rule

docs/method.md lists where the code departs from the printed text.
"""
