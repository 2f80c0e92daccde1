"""From a table, a matrix or a network to graphs. Every graph is built here."""
