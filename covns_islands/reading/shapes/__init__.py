"""What a table is as a whole: edges, a matrix or partitions. Every graph is built here."""
