"""All that draws random numbers, and the statistics taken from the draws."""
