// Many areas in one model. On the links' scale, each quantity of an area's shape is normal around a common one.
// One height stands for the area's level, which multiplies every height and is not pooled.
// rcbayes_core/areas/program.py is the twin.
functions {
  #include functions/curve.stan
  #include functions/likelihood.stan
  #include functions/links.stan
  #include functions/priors.stan

  // A position's quantities at a level of 1. At `peak` it holds mu2, between alpha2 and lambda2.
  vector at_position(vector position, array[] int link, vector scale, int level, int peak) {
    vector[rows(position)] theta;
    for (k in 1:rows(position)) theta[k] = k == level ? scale[k] : scale[k] * unlink(position[k], link[k], 0);
    if (peak) theta[peak] += log(theta[peak + 1] / theta[peak - 1]) / theta[peak + 1];
    return theta;
  }
}
data {
  int<lower=1> n_areas;
  int<lower=1> n_ages;
  vector[n_ages] ages;
  int<lower=0> n_wide;  // the groups of more than one age, in any area
  matrix[n_wide, n_ages] weights;

  int<lower=1> n_rows;  // the areas' observations, end to end
  array[n_areas + 1] int<lower=1> starts;
  array[n_rows] int<lower=1, upper=n_ages + n_wide> group;  // among the single ages, then the wide groups
  int<lower=1, upper=5> likelihood;
  vector[n_rows] observed;
  vector[n_rows] exposure;
  vector[n_areas] sigma;

  int<lower=0> n_components;
  array[n_components] int<lower=1> shapes;

  int<lower=1> K;
  int<lower=1, upper=K> level;
  int<lower=0, upper=K> peak;  // the working-age peak, or 0
  array[K] int<lower=0, upper=1> is_height;
  array[K] int<lower=1, upper=3> link;
  vector[K] scale;
  array[K] int<lower=1, upper=4> family;  // the priors on the common quantities
  vector[K] first;
  vector[K] second;
  vector[K] usual_spread;
  real<lower=0> spread_shape;
  int<lower=0> n_shared;

  // A quadratic that approximates each area's log likelihood. It changes how the sampler moves, never the posterior.
  int<lower=0, upper=1> centred;  // 1 samples the areas' quantities as they are, for comparison
  array[n_areas] vector[K] anchor;
  array[n_areas] vector[K] slope;
  array[n_areas] matrix[K, K] curvature;
  vector[n_areas] chance;  // the squared scatter that chance alone gives a typical count
  vector[2 * K] centre;
  matrix[2 * K, n_shared] root;  // a row of zeros fixes a common quantity or a spread
}
transformed data {
  real constant = likelihood <= NEGATIVE_BINOMIAL() ? -sum(lgamma(observed + 1)) : 0;
}
parameters {
  vector[n_shared + n_areas * K] z;
}
model {
  vector[2 * K] shared = centre + root * head(z, n_shared);
  vector[K] common = head(shared, K);
  vector[K] log_spread = tail(shared, K);
  vector[K] typical = at_position(common, link, scale, level, peak);
  for (k in 1:K) {
    if (k != level) {
      target += log_prior(typical[k], family[k], first[k], second[k]) + log_slope(common[k], link[k], 0);
    }
  }
  target += gamma_lpdf(exp(log_spread) | spread_shape, spread_shape ./ usual_spread) + sum(log_spread);
  vector[K] precision = exp(-2 * log_spread);
  target += constant - n_areas * sum(log_spread);

  for (area in 1:n_areas) {
    // Given the common quantities, an area's posterior is near normal, and z is its standard score. That is the
    // centred form where the data are many, and the non-centred form where they are few.
    vector[K] own = segment(z, n_shared + K * (area - 1) + 1, K);
    if (!centred) {
      vector[K] towards = precision .* (common - anchor[area]);
      vector[K] weight = rep_vector(1, K);
      if (likelihood == NEGATIVE_BINOMIAL()) {
        // The dispersion comes first: the less the counts scatter, the more they say of the shape.
        real joint = precision[K] + curvature[area, K, K];
        real last = anchor[area, K] + (slope[area, K] + towards[K]) / joint + own[K] / sqrt(joint);
        real ratio = (chance[area] + exp(2 * anchor[area, K])) / (chance[area] + exp(2 * last));
        weight = append_row(rep_vector(ratio, K - 1), 1);
      }
      matrix[K, K] factor = cholesky_decompose(diag_matrix(precision) + diag_pre_multiply(weight, curvature[area]));
      vector[K] whitened_mean = mdivide_left_tri_low(factor, weight .* slope[area] + towards);
      own = anchor[area] + mdivide_right_tri_low((whitened_mean + own)', factor)';
      target += -sum(log(diagonal(factor)));
    }
    target += -0.5 * dot_product(precision, square(own - common));

    vector[K] theta = at_position(own, link, scale, level, peak);
    real multiple = exp(own[level]);
    for (k in 1:K) {
      if (is_height[k]) theta[k] *= multiple;
    }
    vector[n_ages] by_age = rogers_castro(ages, theta, shapes, 1);
    int from = starts[area];
    int to = starts[area + 1] - 1;
    vector[to - from + 1] rate;
    if (n_wide == 0) {
      rate = by_age[group[from:to]];
    } else {
      rate = append_row(by_age, weights * by_age)[group[from:to]];
    }
    target += log_likelihood(likelihood, observed[from:to], exposure[from:to], rate, sigma[area], theta);
  }
}
