"""The groups of flags that commands share, and what each turns into for the library."""
