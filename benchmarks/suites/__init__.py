"""One module a suite. Each has `run(shrink)`, which prints its Markdown tables."""
