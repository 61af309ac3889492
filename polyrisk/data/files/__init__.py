"""From the files that people have to tables. `polyrisk.data.read` is the way in."""
