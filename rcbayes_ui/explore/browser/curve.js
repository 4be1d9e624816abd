// The Rogers-Castro curve. rcbayes_core/model/shapes.py is its twin, and numbers the shapes.
const SHAPES = {
  0: (age, c) => c,
  1: (age, a, alpha) => a * Math.exp(-alpha * age),
  2: (age, a, alpha, mu, lambda) => a * Math.exp(-alpha * (age - mu) - Math.exp(-lambda * (age - mu))),
  3: (age, a, lambda) => a * Math.exp(lambda * age),
};
const STEP = 0.5;

// A component's rate as a function of age. `values` has the parameters by name.
function termOf(term, values) {
  const own = term.parameters.map(({ name }) => values[name]);
  return (age) => SHAPES[term.shape](age, ...own);
}

function presentIn(terms, values) {
  return terms.filter((term) => term.parameters[0].name in values);
}

function curveOf(terms, values) {
  const parts = presentIn(terms, values).map((term) => termOf(term, values));
  return (age) => parts.reduce((sum, part) => sum + part(age), 0);
}

// The ages of the peak, the low point before it and the retirement peak, as rcbayes_core/model/indices.py finds them.
function turningPoints(terms, values, maxAge) {
  const curve = curveOf(terms, values);
  const rates = Array.from({ length: Math.round(maxAge / STEP) + 1 }, (_, step) => curve(step * STEP));
  const divide = "mu3" in values ? ((values.mu2 ?? values.mu5 ?? -Infinity) + values.mu3) / 2 : Infinity;
  const found = {};
  let lowest = 0;
  for (let step = 1; step < rates.length - 1; step++) {
    const rate = rates[step];
    if (rate < rates[lowest]) lowest = step;
    if (rate < rates[step - 1] || rate <= rates[step + 1] || rate <= rates[lowest]) continue;
    const name = step * STEP > divide ? "retirement" : "peak";
    if (name in found && rates[found[name]] >= rate) continue;
    found[name] = step;
    if (name === "peak" && lowest > 0 && ("a1" in values || "a4" in values)) found.low = lowest;
  }
  const refined = (age, sign) =>
    Array.from({ length: 201 }, (_, step) => age + STEP * (step / 100 - 1)).reduce((best, other) =>
      sign * curve(other) > sign * curve(best) ? other : best,
    );
  return Object.fromEntries(
    Object.entries(found).map(([name, step]) => [name, refined(step * STEP, name === "low" ? -1 : 1)]),
  );
}
