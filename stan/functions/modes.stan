// Sampling across rival modes. rcbayes_core/fitting/overlay.py is the twin, and explains it.

// The log of the share of the density at `point` that belongs to mode `m`, less the log determinant of its whitener.
real log_claim(vector point, int m, array[] vector centres, array[] matrix whiteners, vector log_sizes) {
  vector[size(centres)] pull;
  for (other in 1:size(centres)) {
    real distance = dot_self(whiteners[other] * (point - centres[other]));
    pull[other] = -log_sizes[other] - 0.5 * (rows(point) + 4) * log1p(distance / 4);
  }
  return pull[m] - log_sum_exp(pull) + log_sizes[m];
}
