"""Multistage programs on a lattice, solved by SDDP: their statement, strategies and proofs."""
