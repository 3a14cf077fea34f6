"""What a comparison asks for: the file's schema, and its names resolved to components."""
