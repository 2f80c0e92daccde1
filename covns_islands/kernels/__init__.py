"""Compiled functions over plain arrays. No kernel checks its input: callers do."""
