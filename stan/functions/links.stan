// From the sampler's unconstrained scale to a parameter's own. rcbayes_core/model/links.py is the twin.
// Kinds: 1 linear, 2 exponential, 3 softplus, 4 softplus that levels off again at `span`.

real unlink(real z, int kind, real span) {
  if (kind == 1) return z;
  if (kind == 2) return exp(z);
  if (kind == 3) return log1p_exp(z);
  return log1p_exp(z) - log1p_exp(z - span);
}

real log_slope(real z, int kind, real span) {
  if (kind == 1) return 0;
  if (kind == 2) return z;
  if (kind == 3) return log_inv_logit(z);
  return log_inv_logit(z) + log_inv_logit(span - z) + log1m_exp(-span);
}
