"""What follows from partitions alone: overlap, tracked ids, events and profiles."""
