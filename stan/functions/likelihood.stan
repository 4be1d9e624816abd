// Log likelihoods, less the terms in the data alone. rcbayes_core/model/likelihoods.py is the twin.
// Counts need not be whole, so Stan's integer distributions do not serve.

real poisson_kernel(vector counts, vector expected) {
  return dot_product(counts, log(expected)) - sum(expected);
}

real negative_binomial_kernel(vector counts, vector expected, real dispersion) {
  // Past a phi of 1e8 the terms below cancel to rounding noise, in which a chain can get stuck.
  real phi = inv(square(dispersion) + 1e-8);
  vector[rows(counts)] total = counts + phi;
  return sum(lgamma(total)) + rows(counts) * (phi * log(phi) - lgamma(phi))
         + dot_product(counts, log(expected)) - dot_product(total, log(expected + phi));
}

// The standard deviation of a rate, where rates are multiples of their mean.
vector growing_noise(vector rate, real noise, real power) {
  return 1e-4 + noise * exp(power * log(rate + 0.05));
}

// `kind`: 1 Poisson, 2 negative binomial; normal with sigma 3 given, 4 estimated, 5 growing with the rate.
// The likelihood's own parameters are the last entries of `theta`.
real log_likelihood(int kind, vector observed, vector exposure, vector rate, real sigma, vector theta) {
  int last = rows(theta);
  if (kind == 1) return poisson_kernel(observed, rate .* exposure);
  if (kind == 2) return negative_binomial_kernel(observed, rate .* exposure, theta[last]);
  if (kind == 3) return normal_lpdf(observed | rate, sigma);
  if (kind == 4) return normal_lpdf(observed | rate, theta[last]);
  return normal_lpdf(observed | rate, growing_noise(rate, theta[last - 1], theta[last]));
}
