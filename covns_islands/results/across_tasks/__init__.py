"""Communities and nodes from task to task, by their tracked ids."""
