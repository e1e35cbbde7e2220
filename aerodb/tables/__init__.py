"""Tables of coefficients, their lookup, and the search for good breakpoints and build-ups."""
