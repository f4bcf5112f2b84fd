"""What the methods are asked and what they answer, as plain data."""
