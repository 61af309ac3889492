"""The method for convex rules, through cvxpy and Clarabel."""
