"""The optional parts of the model. Each file proposes one, tests it, and keeps it or not."""
