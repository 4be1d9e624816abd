"""From a model specification to a `Fit`: modes, sampling, convergence and the choice of components."""
