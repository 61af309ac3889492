"""The method for convex rules, which cvxpy turns into cones."""
