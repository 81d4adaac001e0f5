"""What the commands do, as functions that give objects."""
