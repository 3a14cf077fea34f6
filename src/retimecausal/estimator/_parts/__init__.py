"""The optional parts of the model. Each is a `Part`, in a file of its own."""
