"""A module for each subcommand, and for each other mode that its flags select."""
