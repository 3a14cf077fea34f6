"""The data as the estimator sees it, the model, and what the user knows in advance."""
