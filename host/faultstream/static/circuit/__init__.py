"""Static trees as circuits."""
