"""Linear comparisons typed as text, which rules on weights and views on means share."""
