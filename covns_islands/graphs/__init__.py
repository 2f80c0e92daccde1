"""Graphs: the type, adapters for other libraries, generators and file readers."""
