// One area's net migration by age and period, as an inflow less an outflow that each follow a Rogers-Castro curve
// (Sevcikova, Raymer and Raftery, Eqs. 19-22). rcbayes_core/net/model.py is its twin.
// Each curve is normalised, so its scale says nothing and is not sampled.
functions {
  #include functions/curve.stan
  #include functions/links.stan
  #include functions/warp.stan
  #include functions/priors.stan

  // The places in one curve's `theta`. The retirement hump's four are there only if it has one.
  int CHILD() { return 1; }
  int ALPHA1() { return 2; }
  int ALPHA2() { return 3; }
  int POSITION2() { return 4; }
  int LAMBDA2() { return 5; }
  int BASELINE() { return 6; }
  int HEIGHT3() { return 7; }
  int ALPHA3() { return 8; }
  int POSITION3() { return 9; }
  int LAMBDA3() { return 10; }

  vector with_mean(vector rate, vector age_shares, real wanted) {
    return (wanted / dot_product(age_shares, rate)) * rate;
  }

  // Heights are shares of the flow, in which the flow is linear, and humps are given by their peaks.
  vector curve_by_shares(vector ages, vector age_shares, vector theta) {
    real rest = 1 - theta[BASELINE()];
    vector[rows(ages)] rate
        = with_mean(rogers_castro(ages, [1, theta[ALPHA1()], 0]', {DECAY()}, 1), age_shares, rest * theta[CHILD()])
          + with_mean(hump_by_peak(ages, 1, theta[ALPHA2()], theta[POSITION2()], theta[LAMBDA2()]), age_shares,
                      rest * (1 - theta[CHILD()]))
          + theta[BASELINE()];
    if (rows(theta) > BASELINE()) {
      rate += with_mean(hump_by_peak(ages, 1, theta[ALPHA3()], theta[POSITION3()], theta[LAMBDA3()]), age_shares,
                        theta[HEIGHT3()]);
    }
    return rate;
  }

  // In the paper's form heights are multiples of a2, and LAMBDA2 is how far lambda2 lies from alpha2 towards 2.
  real paper_lambda2(vector theta) {
    return theta[ALPHA2()] + (2 - theta[ALPHA2()]) * theta[LAMBDA2()];
  }

  vector paper_curve(vector ages, vector theta) {
    vector[7] whole = [theta[CHILD()], theta[ALPHA1()], 1, theta[ALPHA2()], theta[POSITION2()], paper_lambda2(theta),
                       theta[BASELINE()]]';
    vector[rows(ages)] rate = rogers_castro(ages, whole, {DECAY(), HUMP()}, 0);
    if (rows(theta) > BASELINE()) {
      rate += hump(ages, theta[HEIGHT3()], theta[ALPHA3()], theta[POSITION3()], theta[LAMBDA3()]);
    }
    return rate;
  }

  real HEIGHT_SD() { return 0.3; }
  real BASELINE_SD() { return 0.005; }
  real LARGEST_BASELINE() { return 0.01; }

  // The priors of the paper's Appendix A on lambda2 and on the heights, with a2 integrated out.
  real paper_prior(vector theta) {
    real half_heights = 1.5;
    real precision = (1 + square(theta[CHILD()])) / square(HEIGHT_SD()) + square(theta[BASELINE()] / BASELINE_SD());
    real largest_a2 = fmin(1, LARGEST_BASELINE() / theta[BASELINE()]);
    if (rows(theta) > BASELINE()) {
      half_heights = 2;
      precision += square(theta[HEIGHT3()] / HEIGHT_SD());
      largest_a2 = fmin(largest_a2, inv(theta[HEIGHT3()]));
    }
    real reach = precision * square(largest_a2) / 2;
    real within_bounds = rows(theta) > BASELINE() ? 1 - (1 + reach) * exp(-reach)
                                         : erf(sqrt(reach)) - 2 * sqrt(reach / pi()) * exp(-reach);
    return log(within_bounds) - half_heights * log(precision) - square(paper_lambda2(theta)) / 2
           + log(2 - theta[ALPHA2()]);
  }

  // Eqs. 6, 8 and 9: each period's total, spread over the ages by rate times population.
  vector flow(vector rate, matrix population, row_vector totals) {
    return to_vector((rate * (totals ./ (rate' * population))) .* population);
  }
}
data {
  int<lower=1> n_ages;
  int<lower=1> n_periods;
  vector[n_ages] ages;
  vector[n_ages * n_periods] net;  // one period after another
  matrix[n_ages, n_periods] region;
  matrix[n_ages, n_periods] population;
  vector[n_ages] region_shares;
  vector[n_ages] population_shares;
  row_vector[n_periods] total_in;
  row_vector[n_periods] total_out;
  real<lower=0> rounding;  // a variance
  real<lower=0, upper=1> weight;  // of the likelihood: below 1 where departures make the cells' errors dependent

  int<lower=0, upper=1> by_shares;
  int<lower=6> K_in;
  int<lower=13> K;  // the inflow's parameters, the outflow's, then v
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
  real constant = sum(log(abs(scale)));
}
parameters {
  vector[K] z;
}
model {
  vector[max(n_warped, 1)] by_mode;
  for (m in 1:max(n_warped, 1)) {
    vector[K] point = n_warped ? centres[m] + roots[m] * z : z;
    real lp = constant + (n_warped ? log_responsibility(point, m, centres, whiteners, log_sizes) : 0);
    vector[K] theta;
    for (k in 1:K) {
      theta[k] = origin[k] + scale[k] * unlink(point[k], link[k], span[k]);
      lp += log_slope(point[k], link[k], span[k]) + log_prior(theta[k], family[k], first[k], second[k]);
    }

    vector[K_in] theta_in = theta[1:K_in];
    vector[K - K_in - 1] theta_out = theta[(K_in + 1):(K - 1)];
    vector[n_ages] rate_in;
    vector[n_ages] rate_out;
    if (by_shares) {
      rate_in = curve_by_shares(ages, region_shares, theta_in);
      rate_out = curve_by_shares(ages, population_shares, theta_out);
    } else {
      rate_in = paper_curve(ages, theta_in);
      rate_out = paper_curve(ages, theta_out);
      lp += paper_prior(theta_in) + paper_prior(theta_out);
    }
    vector[n_ages * n_periods] inflow = flow(rate_in, region, total_in);
    vector[n_ages * n_periods] outflow = flow(rate_out, population, total_out);
    vector[n_ages * n_periods] scatter = sqrt((inflow + outflow) * inv(theta[K]) + rounding);
    by_mode[m] = lp + weight * normal_lpdf(net | inflow - outflow, scatter);
  }
  target += log_sum_exp(by_mode);
}
