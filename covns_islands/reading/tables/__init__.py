"""From text, sheets and frames to a `Table`: its separator, header and rows."""
