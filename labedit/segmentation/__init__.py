"""Finding things in a picture with the models, and refining their outlines. Arrays in, arrays out."""
