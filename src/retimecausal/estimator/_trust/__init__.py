"""How far a fit can be trusted: the check of its residuals, and the grades of its links."""
