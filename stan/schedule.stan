// One age schedule. The components, the likelihood and the priors all arrive as data.
functions {
  #include functions/curve.stan
  #include functions/likelihood.stan
  #include functions/links.stan
  #include functions/warp.stan
  #include functions/priors.stan
}
data {
  int<lower=1> n_ages;
  int<lower=1> n_groups;
  vector[n_ages] ages;
  int<lower=0, upper=n_groups> n_single;  // so many groups at the start are single ages; `weights` averages the rest
  matrix[n_groups - n_single, n_ages - n_single] weights;

  int<lower=1, upper=5> likelihood;
  vector[n_groups] observed;  // counts, or rates under a normal likelihood
  vector[n_groups] exposure;
  real<lower=0> sigma;

  int<lower=0> n_components;
  array[n_components] int<lower=1> shapes;
  int<lower=0, upper=1> by_peak;

  int<lower=1> K;  // the curve's parameters, then the likelihood's
  array[K] int<lower=1, upper=4> link;
  vector[K] origin;
  vector[K] scale;
  vector[K] span;
  array[K] int<lower=1, upper=4> family;
  vector[K] first;
  vector[K] second;

  #include blocks/warp.stan
}
transformed data {
  // With its constants the log density is near 0 at a good fit, where an optimiser's relative tolerance means most.
  real constant = sum(log(abs(scale))) - (likelihood <= NEGATIVE_BINOMIAL() ? sum(lgamma(observed + 1)) : 0);
}
parameters {
  vector[K] z;
}
model {
  vector[max(n_warped, 1)] by_mode;
  for (m in 1:max(n_warped, 1)) {
    vector[K] point = z;
    real lp = constant;
    if (n_warped) {
      point = centres[m] + roots[m] * z;
      lp += log_responsibility(point, m, centres, whiteners, log_sizes);
    }

    vector[K] theta;
    for (k in 1:K) {
      theta[k] = origin[k] + scale[k] * unlink(point[k], link[k], span[k]);
      lp += log_slope(point[k], link[k], span[k]) + log_prior(theta[k], family[k], first[k], second[k]);
    }

    vector[n_ages] by_age = rogers_castro(ages, theta, shapes, by_peak);
    vector[n_groups] rate;
    if (n_single == n_groups) {
      rate = by_age;
    } else if (n_single == 0) {
      rate = weights * by_age;
    } else {
      rate = append_row(head(by_age, n_single), weights * tail(by_age, n_ages - n_single));
    }

    by_mode[m] = lp + log_likelihood(likelihood, observed, exposure, rate, sigma, theta);
  }
  target += log_sum_exp(by_mode);
}
