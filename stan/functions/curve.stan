// The Rogers-Castro curve. rcbayes_core/model/curve.py is its twin.

// The shapes, as rcbayes_core/model/shapes.py numbers them.
int DECAY() { return 1; }
int HUMP() { return 2; }
int GROWTH() { return 3; }

real GROWTH_AGE() { return 85; }
real LARGEST_EXPONENT() { return 50; }

vector hump(vector ages, real a, real alpha, real mu, real lambda) {
  vector[rows(ages)] before = mu - ages;
  // Far before a steep hump the inner exponential would overflow, and its gradient would be NaN.
  return a * exp(alpha * before - exp(fmin(lambda * before, LARGEST_EXPONENT())));
}

// The same hump, given by the height and the age of its peak. It does without the guard above, which costs as much
// as the rest together: its priors keep lambda far from where that is needed.
vector hump_by_peak(vector ages, real height, real alpha, real peak, real lambda) {
  real ratio = alpha / lambda;
  // All that is the same at every age is worked out first, which leaves few operations on vectors.
  return exp((log(height) + ratio + alpha * peak) - alpha * ages - exp((log(ratio) + lambda * peak) - lambda * ages));
}

// The rate at each age. `shapes` has one entry for each component present, and `theta`
// holds their parameters in that order, then the baseline. With `by_peak`, humps are given by their peaks, and
// growth by its height at GROWTH_AGE.
vector rogers_castro(vector ages, vector theta, array[] int shapes, int by_peak) {
  vector[rows(ages)] rate = rep_vector(0, rows(ages));
  int at = 1;
  for (shape in shapes) {
    if (shape == DECAY()) {
      rate += theta[at] * exp(-theta[at + 1] * ages);
      at += 2;
    } else if (shape == GROWTH()) {
      rate += theta[at] * exp(theta[at + 1] * (ages - GROWTH_AGE() * by_peak));
      at += 2;
    } else if (by_peak) {
      rate += hump_by_peak(ages, theta[at], theta[at + 1], theta[at + 2], theta[at + 3]);
      at += 4;
    } else {
      rate += hump(ages, theta[at], theta[at + 1], theta[at + 2], theta[at + 3]);
      at += 4;
    }
  }
  return rate + theta[at];
}
