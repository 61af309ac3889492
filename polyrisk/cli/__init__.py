"""The `polyrisk` command: one thin module for each subcommand."""
