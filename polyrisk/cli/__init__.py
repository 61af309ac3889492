"""The `polyrisk` command: thin `commands`, over shared groups of `flags`."""
