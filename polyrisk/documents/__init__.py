"""Results as JSON fields and plain text: what reports show, and what audits recompute."""
