"""The E-step by Markov chain Monte Carlo, for the models that have no closed form."""
