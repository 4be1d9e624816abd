// Log likelihoods, less the terms in the data alone. rcbayes_core/model/likelihoods.py is the twin.
// Counts need not be whole, so Stan's integer distributions do not serve.

// The kinds. Any other is normal, with a sigma that grows with the rate.
int POISSON() { return 1; }
int NEGATIVE_BINOMIAL() { return 2; }
int SIGMA_GIVEN() { return 3; }
int SIGMA_ESTIMATED() { return 4; }

real LARGEST_PHI() { return 1e8; }
real LEAST_NOISE() { return 1e-4; }
real NOISE_FLOOR_RATE() { return 0.05; }

real poisson_kernel(vector counts, vector expected) {
  return dot_product(counts, log(expected)) - sum(expected);
}

real negative_binomial_kernel(vector counts, vector expected, real dispersion) {
  // Past LARGEST_PHI the terms below cancel to rounding noise, in which a chain can get stuck.
  real phi = inv(square(dispersion) + inv(LARGEST_PHI()));
  vector[rows(counts)] total = counts + phi;
  return sum(lgamma(total)) + rows(counts) * (phi * log(phi) - lgamma(phi))
         + dot_product(counts, log(expected)) - dot_product(total, log(expected + phi));
}

// The standard deviation of a rate, where rates are multiples of their mean.
vector growing_noise(vector rate, real noise, real power) {
  return LEAST_NOISE() + noise * exp(power * log(rate + NOISE_FLOOR_RATE()));
}

// The likelihood's own parameters are the last entries of `theta`.
real log_likelihood(int kind, vector observed, vector exposure, vector rate, real sigma, vector theta) {
  int last = rows(theta);
  if (kind == POISSON()) return poisson_kernel(observed, rate .* exposure);
  if (kind == NEGATIVE_BINOMIAL()) return negative_binomial_kernel(observed, rate .* exposure, theta[last]);
  if (kind == SIGMA_GIVEN()) return normal_lpdf(observed | rate, sigma);
  if (kind == SIGMA_ESTIMATED()) return normal_lpdf(observed | rate, theta[last]);
  return normal_lpdf(observed | rate, growing_noise(rate, theta[last - 1], theta[last]));
}
