"""Results as evidence: what is stored, and how it is checked again without a solver."""
