"""Takes a fault tree's questions to the methods that answer them."""
