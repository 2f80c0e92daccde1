"""The demes that search for communities, and how a migrant is fitted to another graph."""
