"""What any editor needs, with no toolkit."""
