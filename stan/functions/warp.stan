// Sampling across rival modes. rcbayes_core/fitting/warp.py is the twin, and explains it.

// Of the t distributions that share the posterior out.
real T_DF() { return 4; }

// The log of the share of the density at `point` that belongs to mode `m`, less the log determinant of its whitener.
real log_responsibility(vector point, int m, array[] vector centres, array[] matrix whiteners, vector log_sizes) {
  vector[size(centres)] log_density;
  for (other in 1:size(centres)) {
    real distance = dot_self(whiteners[other] * (point - centres[other]));
    log_density[other] = -log_sizes[other] - 0.5 * (rows(point) + T_DF()) * log1p(distance / T_DF());
  }
  return log_density[m] - log_sum_exp(log_density) + log_sizes[m];
}
