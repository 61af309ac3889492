"""Parts of a risk that become variables and rules, which spares the other methods."""
