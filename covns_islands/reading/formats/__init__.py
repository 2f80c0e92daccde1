"""The formats that are not tables, and the choice of a reader for each file."""
