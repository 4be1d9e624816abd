// Sampling across rival modes. rcbayes_core/fitting/warp.py is the twin, and explains it.

// Of the t distributions that share the posterior out.
real FREEDOM() { return 4; }

// The log of the share of the density at `point` that belongs to mode `m`, less the log determinant of its whitener.
real log_responsibility(vector point, int m, array[] vector centres, array[] matrix whiteners, vector log_sizes) {
  vector[size(centres)] pull;
  for (other in 1:size(centres)) {
    real distance = dot_self(whiteners[other] * (point - centres[other]));
    pull[other] = -log_sizes[other] - 0.5 * (rows(point) + FREEDOM()) * log1p(distance / FREEDOM());
  }
  return pull[m] - log_sum_exp(pull) + log_sizes[m];
}
