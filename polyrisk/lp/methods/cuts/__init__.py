"""The method for any convex term: it needs only the term's worst case at the points it tries."""
