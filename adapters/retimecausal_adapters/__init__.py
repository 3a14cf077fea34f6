"""The built-in methods and imputers: one module or folder each, and each a plugin of its own."""
