// The published model in plain Stan, with Stan's own constraints: the baseline, and a check on stan/schedule.stan.
data {
  int<lower=1> N;
  vector[N] x;
  int<lower=0, upper=1> is_poisson;
  array[N] int<lower=0> migrants;
  vector[N] population;
  vector[N] rate;
  int<lower=0, upper=1> has_old_age;
}
parameters {
  real<lower=0, upper=1> a1;
  real<lower=0> alpha1;
  real<lower=0, upper=1> a2;
  real<lower=0> alpha2;
  real<lower=0> mu2;
  real<lower=0> lambda2;
  real<lower=0, upper=1> a3;
  real<lower=0> alpha3;
  real<lower=0, upper=max(x)> mu3;
  real<lower=0> lambda3;
  array[has_old_age] real<lower=0, upper=1> a4;
  array[has_old_age] real<upper=0.05> lambda4;
  real<lower=0, upper=1> c;
  array[1 - is_poisson] real<lower=0> sigma;
}
model {
  vector[N] m = a1 * exp(-alpha1 * x) + a2 * exp(-alpha2 * (x - mu2) - exp(-lambda2 * (x - mu2)))
                + a3 * exp(-alpha3 * (x - mu3) - exp(-lambda3 * (x - mu3))) + c;
  if (has_old_age) {
    m += a4[1] * exp(lambda4[1] * x);
    a4[1] ~ normal(0, 0.05);
    lambda4[1] ~ normal(0, 0.01);
  }
  [a1, a2, a3] ~ normal(0, 0.1);
  [alpha1, alpha2, alpha3, lambda2, lambda3] ~ normal(0, 1);
  mu2 ~ normal(25, 1);
  mu3 ~ normal(65, 1);
  c ~ normal(min(rate), 0.1);
  if (is_poisson) {
    migrants ~ poisson(m .* population);
  } else {
    sigma[1] ~ normal(0, 1);
    rate ~ normal(m, sigma[1]);
  }
}
