"""What a run returns: the result, its HDF5 file, tracking, export and the report."""
