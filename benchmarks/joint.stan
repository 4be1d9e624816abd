// The curve and its departures in one model, for counts by single age. It is the exact check on the two-stage fit.
functions {
  #include functions/curve.stan
  #include functions/likelihood.stan
  #include functions/links.stan
  #include functions/priors.stan
}
data {
  int<lower=1> n_ages;
  vector[n_ages] ages;
  vector[n_ages] observed;
  vector[n_ages] exposure;
  int<lower=0> n_components;
  array[n_components] int<lower=1> shapes;

  int<lower=1> K;  // the curve's parameters, then the white noise
  array[K] int<lower=1, upper=4> link;
  vector[K] origin;
  vector[K] scale;
  vector[K] span;
  array[K] int<lower=1, upper=4> family;
  vector[K] first;
  vector[K] second;

  matrix[n_ages, n_ages] broad_root;  // Cholesky factors, for departures of the priors' median size
  matrix[n_ages, n_ages] local_root;
  vector[n_ages] infant_sd;
  real broad_spread;  // of the log of each part's size
  real local_spread;
}
parameters {
  vector[K] z;
  vector[n_ages] broad;
  vector[n_ages] local;
  real infant;
  real broad_size;
  real local_size;
}
transformed parameters {
  vector[K] theta;
  for (k in 1:K) theta[k] = origin[k] + scale[k] * unlink(z[k], link[k], span[k]);
  vector[n_ages] rate = rogers_castro(ages, theta, shapes, 1)
      .* exp(exp(broad_spread * broad_size) * (broad_root * broad)
             + exp(local_spread * local_size) * (local_root * local) + infant * infant_sd);
}
model {
  for (k in 1:K) target += log_slope(z[k], link[k], span[k]) + log_prior(theta[k], family[k], first[k], second[k]);
  broad ~ std_normal();
  local ~ std_normal();
  infant ~ std_normal();
  broad_size ~ std_normal();
  local_size ~ std_normal();
  target += negative_binomial_kernel(observed, rate .* exposure, theta[K]);
}
