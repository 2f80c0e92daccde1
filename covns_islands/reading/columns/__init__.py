"""What a table's columns mean: roles, names, numbers and times."""
