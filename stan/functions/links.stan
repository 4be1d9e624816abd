// From the sampler's unconstrained scale to a parameter's own. rcbayes_core/model/links.py is the twin.

// Any other kind is a softplus that levels off again at `span`.
int LINEAR() { return 1; }
int EXPONENTIAL() { return 2; }
int SOFTPLUS() { return 3; }

real unlink(real z, int kind, real span) {
  if (kind == LINEAR()) return z;
  if (kind == EXPONENTIAL()) return exp(z);
  if (kind == SOFTPLUS()) return log1p_exp(z);
  return log1p_exp(z) - log1p_exp(z - span);
}

real log_slope(real z, int kind, real span) {
  if (kind == LINEAR()) return 0;
  if (kind == EXPONENTIAL()) return z;
  if (kind == SOFTPLUS()) return log_inv_logit(z);
  return log_inv_logit(z) + log_inv_logit(span - z) + log1m_exp(-span);
}
