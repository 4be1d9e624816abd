// Families and arguments as in rcbayes_core/model/priors.py.
real log_prior(real value, int family, real first, real second) {
  if (family == 1) return normal_lpdf(value | first, second);
  if (family == 2) return lognormal_lpdf(value | log(first), second);
  if (family == 3) return gamma_lpdf(value | second, second / first);
  return inv_gamma_lpdf(value | first, second);
}
