"""Reading and writing a Photo."""
