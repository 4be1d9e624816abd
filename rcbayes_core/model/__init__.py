"""The curve, its parameters and priors, and the specification that goes to Stan."""
