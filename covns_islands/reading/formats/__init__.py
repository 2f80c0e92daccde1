"""A parser for each format and library, which says what an input holds and builds no graph."""
