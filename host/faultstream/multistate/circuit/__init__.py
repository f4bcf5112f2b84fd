"""Systems as circuits."""
