"""Comparing methods over independent runs, with the tables and tests of the CoVNS paper."""
