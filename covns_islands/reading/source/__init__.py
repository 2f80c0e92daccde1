"""From paths to bytes, and from bytes to text. Or an object of another library."""
