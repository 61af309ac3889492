"""Results as JSON with their evidence. Finding it may take a solver, which an audit may not."""
