"""What operators and functions give: on exact decimals, on doubles that know their error, and on
arrays."""
