"""Checking a fit: convergence, misfit, rival models and the weight of the priors."""
