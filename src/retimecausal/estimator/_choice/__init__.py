"""The choice of the model: one search over all its optional parts, by one penalised likelihood."""
