"""HTML reports: one page that holds its own figures, styles and script, and needs no network."""
