// Families and arguments as in rcbayes_core/model/priors.py. Any other is the inverse gamma.
int NORMAL() { return 1; }
int LOGNORMAL() { return 2; }
int GAMMA() { return 3; }

real log_prior(real value, int family, real first, real second) {
  if (family == NORMAL()) return normal_lpdf(value | first, second);
  if (family == LOGNORMAL()) return lognormal_lpdf(value | log(first), second);
  if (family == GAMMA()) return gamma_lpdf(value | second, second / first);
  return inv_gamma_lpdf(value | first, second);
}
