"""What follows from a partition alone: its communities, and how it compares with another."""
