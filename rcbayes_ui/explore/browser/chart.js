// The curve above its components, redrawn on each frame in which it changes. Its peak can be dragged.
const MARGIN = { left: 62, right: 14, top: 10, bottom: 42 };
const POINTS_A_YEAR = 4;
const LETTER = 7.2; // pixels, at most, on average
const LINE = 17;

// Places labels within the frame, each as near to where it is wanted as those before it allow.
function labeller(left, right) {
  const taken = [];
  return (text, x, wanted) => {
    const half = (text.length * LETTER) / 2;
    x = Math.min(Math.max(x, left + half), right - half);
    const isFree = (y) => y > LINE && taken.every((o) => Math.abs(o.x - x) > o.half + half || Math.abs(o.y - y) >= LINE);
    const y = [0, -1, 1, -2, 2, 3, 4, 5].map((lines) => wanted + lines * LINE).find(isFree) ?? wanted;
    taken.push({ x, y, half });
    return element("svg:text", { x, y, class: "rc-note" }, text);
  };
}

export default mountedOnce((root, signal) => {
  let data, frame, scale, drag, pointedAt;
  const legend = element("div", { class: "rc-legend" });
  const drawing = element("svg:g");
  const handle = element("svg:g", { class: "rc-handle" }, element("svg:circle", { r: 22 }), element("svg:circle", { r: 7 }));
  const svg = element("svg:svg", { role: "img" }, drawing, handle);
  const score = element("output", { class: "rc-score" });
  root.append(element("div", { class: "rc-chart" }, legend, element("div", {}, svg, score)));

  const current = () => window.rcbayesCurve ?? data;
  const redraw = () => (frame ??= requestAnimationFrame(draw));

  function axes(maxAge, top, { left, right, low, high, x, y }) {
    const title = { class: "rc-title", transform: `translate(12 ${(low + high) / 2}) rotate(-90)` };
    return [
      ...ticks(top, 7).flatMap((rate) => [
        element("svg:path", { d: `M${left} ${y(rate)}H${right}`, class: "rc-grid" }),
        element("svg:text", { x: left - 6, y: y(rate) + 4, "text-anchor": "end" }, short(rate)),
      ]),
      ...ticks(maxAge, (right - left) / 55).flatMap((age) => [
        element("svg:path", { d: `M${x(age)} ${high}V${low}`, class: "rc-grid" }),
        element("svg:text", { x: x(age), y: low + 17, "text-anchor": "middle" }, short(age)),
      ]),
      element("svg:text", { x: (left + right) / 2, y: low + 37, class: "rc-title" }, "Age"),
      element("svg:text", title, data.yTitle),
    ];
  }

  function marks(values, maxAge, total, { left, right, low, x, y }) {
    const [label, turns, made] = [labeller(left, right), turningPoints(data.terms, values, maxAge), []];
    const names = { peak: "Peak", low: "Low", retirement: "Retirement peak" };
    for (const name of Object.keys(names).filter((name) => name in turns)) {
      const [across, down] = [x(turns[name]), y(total(turns[name]))];
      made.push(label(`${names[name]} ${turns[name].toFixed(1)}`, across - 14 * (name === "low"), down - (name === "low" ? 30 : 14)));
      if (name === "peak") handle.setAttribute("transform", `translate(${across} ${down})`);
      else made.push(element("svg:circle", { cx: across, cy: down, r: 3.5, class: "rc-turn" }));
    }
    handle.style.visibility = "peak" in turns || drag ? "visible" : "hidden";
    scale.peak = turns.peak;
    if (values.mu2 >= 0 && values.mu2 <= maxAge) {
      const text = `μ₂ ${values.mu2.toFixed(1)}`;
      made.unshift(element("svg:path", { d: `M${x(values.mu2)} ${low}V${y(total(values.mu2))}`, class: "rc-position" }));
      made.push(label(text, x(values.mu2) + (text.length * LETTER) / 2 + 2, (low + y(total(values.mu2))) / 2 + 5));
    }
    if (pointedAt !== undefined && pointedAt >= 0 && pointedAt <= maxAge && !drag) {
      made.push(element("svg:circle", { cx: x(pointedAt), cy: y(total(pointedAt)), r: 4, class: "rc-turn" }));
      made.push(label(`Age ${pointedAt}: ${short(total(pointedAt))}`, x(pointedAt) + 50, y(total(pointedAt)) - 10));
    }
    return made;
  }

  // `gap` in rcbayes_core/lessons/shape.py is its twin.
  function gap(total) {
    const sum = (values) => values.reduce((one, other) => one + other, 0);
    const observed = data.points.map((point) => point[3]);
    const fitted = data.groups.map((ages) => sum(ages.map(([age, weight]) => weight * total(age))));
    return sum(fitted.map((rate, group) => Math.abs(rate - observed[group]))) / sum(observed);
  }

  function draw() {
    frame = undefined;
    const { values, maxAge } = current();
    const { width, height } = svg.parentElement.getBoundingClientRect();
    if (width < 2 * MARGIN.left) return;
    const ages = Array.from({ length: maxAge * POINTS_A_YEAR + 1 }, (_, step) => step / POINTS_A_YEAR);
    const total = curveOf(data.terms, values);
    const top = Math.max(data.top, 1.03 * Math.max(...ages.map(total)));
    const [left, right, low, high] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom, MARGIN.top];
    const x = (age) => left + (age / maxAge) * (right - left);
    const y = (rate) => low - Math.min(rate / top, 1.02) * (low - high);
    scale = { left, right, low, high, x, y, year: maxAge / (right - left), rate: top / (low - high) };

    const path = (curve) => "M" + ages.map((age) => `${x(age).toFixed(1)} ${y(curve(age)).toFixed(1)}`).join("L");
    const layers = presentIn(data.terms, values).map((term) => {
      return [term.label, "rc-part", term.colour, `${path(termOf(term, values))}V${low}H${left}Z`];
    });
    if (data.points) {
      const dots = data.points.map(([from, age, to, rate]) => `M${x(from)} ${y(rate)}H${x(to)}M${x(age) - 2} ${y(rate)}a2 2 0 1 0 0 -0.01`);
      layers.push(["Data", "rc-data", data.colours.data, dots.join("")]);
    }
    if (data.pinned) layers.push([data.pinnedName, "rc-pinned", data.colours.pinned, path(curveOf(data.terms, data.pinned))]);
    layers.push(["Total", "rc-total", data.colours.total, path(total)]);

    drawing.replaceChildren(
      ...axes(maxAge, top, scale),
      ...layers.map(([, kind, colour, d]) => element("svg:path", { d, class: kind, style: `--own: ${colour}` })),
      ...marks(values, maxAge, total, scale),
    );
    score.textContent = data.groups ? `Gap to the data: ${(100 * gap(total)).toFixed(1)}%` : "";
    const keys = [layers.at(-1), ...layers.slice(0, -1)];
    if (legend.textContent !== keys.map(([name]) => name).join("")) {
      legend.replaceChildren(
        ...keys.map(([name, kind, colour]) => element("span", { class: `${kind}-key`, style: `--own: ${colour}` }, name)),
      );
      redraw(); // the legend may have taken another line
    }
    const peak = scale.peak === undefined ? "" : `, with its peak at age ${scale.peak.toFixed(1)}`;
    svg.setAttribute("aria-label", `The migration rate by age, above the components that it is the sum of${peak}`);
  }

  // The peak belongs to the hump that adds most to it. That hump's position and height follow the hand.
  handle.onpointerdown = (event) => {
    const { values } = current();
    const named = (term, role) => term.parameters.find((parameter) => parameter.role === role)?.name;
    const [hump] = presentIn(data.terms, values)
      .filter((term) => named(term, "position"))
      .map((term) => ({ term, rate: termOf(term, values)(scale.peak) }))
      .sort((one, other) => other.rate - one.rate);
    if (!hump?.rate) return;
    const [position, height] = [named(hump.term, "position"), named(hump.term, "height")];
    const { year, rate, peak } = scale;
    const others = curveOf(data.terms, { ...values, [height]: 0 });
    drag = (now) => {
      const later = (now.clientX - event.clientX) * year;
      const wanted = hump.rate + others(peak) + (event.clientY - now.clientY) * rate;
      return {
        [position]: values[position] + later,
        [height]: (values[height] * (wanted - others(peak + later))) / hump.rate,
      };
    };
    drag.changes = {};
    handle.setPointerCapture(event.pointerId);
    event.preventDefault();
  };
  const tell = (ended) => window.dispatchEvent(new CustomEvent(DRAGGED, { detail: { changes: drag.changes, ended } }));
  handle.onpointermove = (event) => {
    if (!drag) return;
    drag.changes = drag(event);
    tell(false);
  };
  handle.onlostpointercapture = () => {
    if (drag) tell(true);
    drag = undefined;
  };
  handle.addEventListener("touchstart", (event) => event.preventDefault(), { passive: false }); // or the page scrolls
  svg.onpointermove = svg.onpointerleave = (event) => {
    const isOver = scale && event.type === "pointermove" && event.pointerType === "mouse" && !handle.contains(event.target);
    pointedAt = isOver ? Math.round((event.clientX - svg.getBoundingClientRect().left - scale.left) * scale.year) : undefined;
    redraw();
  };

  window.addEventListener(CHANGED, redraw, { signal });
  const resizing = new ResizeObserver(redraw);
  resizing.observe(svg.parentElement);
  signal.onabort = () => resizing.disconnect();

  return (component) => {
    data = component.data;
    redraw();
  };
});
