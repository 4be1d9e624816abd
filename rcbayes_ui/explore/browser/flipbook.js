// A lesson's picture. Each position of a slider has its own, so a drag needs no server until it ends.
const MARGIN = { left: 62, right: 14, top: 10, bottom: 42 };
const PAUSE_MS = 150;

// The least and the greatest x or y of any of these pictures, so that the axes stand still during a drag.
function extent(pictures, axis) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of pictures.flatMap(({ layers }) => layers.flatMap((layer) => layer[axis]))) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > 0 && low < high / 3) low = 0;
  return [low, high + (high - low) * (axis === "y" ? 0.04 : 0) + (high === low)];
}

export default mountedOnce((root, signal) => {
  let component, picture, spans, rows, names, held, waiting, lastSent;
  const legend = element("div", { class: "rc-legend" });
  const svg = element("svg:svg", { role: "img" });
  const controls = element("div");
  const caption = element("p", { "aria-live": "polite" });
  const chart = element("div", { class: "rc-chart" }, legend, element("div", {}, svg));
  const book = root.appendChild(element("div", { class: "rc-book" }, chart, element("aside", {}, controls, caption)));

  function draw() {
    if (!picture) return;
    caption.textContent = picture.caption;
    svg.setAttribute("aria-label", `${picture.y_title} against ${picture.x_title}. ${picture.caption}`);
    const named = picture.layers.filter(({ name }) => name);
    legend.replaceChildren(
      ...named.map(({ name, kind, colour }) => element("span", { class: `rc-${kind}-key`, style: `--own: ${colour}` }, name)),
    );
    const { width, height } = svg.parentElement.getBoundingClientRect();
    if (width < 2 * MARGIN.left) return;
    const [left, right, low, high] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom, MARGIN.top];
    const [[x0, x1], [y0, y1]] = spans;
    const x = (value) => left + ((value - x0) / (x1 - x0)) * (right - left);
    const y = (value) => low - ((value - y0) / (y1 - y0)) * (low - high);
    const path = (layer) =>
      layer.x.map((across, at) => {
        if (across === null || layer.y[at] === null) return "";
        const point = `${x(across).toFixed(1)} ${y(layer.y[at]).toFixed(1)}`;
        if (layer.kind === "dots") return `M${point}h0`;
        return (at && layer.x[at - 1] !== null && layer.y[at - 1] !== null ? "L" : "M") + point;
      });
    const upright = { class: "rc-title", transform: `translate(12 ${(low + high) / 2}) rotate(-90)` };
    svg.replaceChildren(
      ...ticks(y1, 7, y0).flatMap((value) => [
        element("svg:path", { d: `M${left} ${y(value)}H${right}`, class: value ? "rc-grid" : "rc-zero" }),
        element("svg:text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, short(value, 5)),
      ]),
      ...ticks(x1, (right - left) / 50, x0).flatMap((value) => [
        element("svg:path", { d: `M${x(value)} ${high}V${low}`, class: "rc-grid" }),
        element("svg:text", { x: x(value), y: low + 17, "text-anchor": "middle" }, short(picture.mirrored ? Math.abs(value) : value, 5)),
      ]),
      element("svg:text", { x: (left + right) / 2, y: low + 37, class: "rc-title" }, picture.x_title),
      element("svg:text", upright, picture.y_title),
      ...picture.layers.map((layer) =>
        element("svg:path", { d: path(layer).join(""), class: `rc-${layer.kind}`, style: `--own: ${layer.colour}` }),
      ),
    );
  }

  function send() {
    waiting = undefined;
    lastSent = `${Date.now()}-${Math.random()}`;
    const moved = component.data.sliders.map(({ name, values }, at) => [name, values[rows[at].input.valueAsNumber]]);
    component.setStateValue("moved", { ...Object.fromEntries(moved), id: lastSent });
  }

  function row({ label, values, texts }, at) {
    const input = element("input", { type: "range", min: 0, max: values.length - 1, "aria-label": label });
    const shown = element("b");
    const say = () => input.setAttribute("aria-valuetext", (shown.textContent = texts[input.valueAsNumber]));
    input.onpointerdown = () => (held = true);
    input.onpointerup = input.onpointercancel = () => (held = false);
    input.oninput = () => {
      say();
      picture = component.data.sliders[at].pictures[input.valueAsNumber];
      draw();
    };
    input.onchange = () => {
      clearTimeout(waiting);
      waiting = setTimeout(send, PAUSE_MS);
    };
    return { input, say, whole: element("div", { class: "rc-row" }, element("span", {}, label), shown, input) };
  }

  const resizing = new ResizeObserver(draw);
  resizing.observe(svg.parentElement);
  signal.onabort = () => resizing.disconnect();

  return (latest) => {
    component = latest;
    const { sliders, heard } = component.data;
    const labels = JSON.stringify(sliders.map(({ label }) => label));
    if (names !== labels) {
      [names, rows] = [labels, sliders.map(row)];
      controls.replaceChildren(...rows.map(({ whole }) => whole));
      book.classList.toggle("rc-still", !sliders.length);
    }
    const all = [component.data.picture, ...sliders.flatMap(({ pictures }) => pictures)];
    spans = [extent(all, "x"), extent(all, "y")];
    // An answer to an earlier change must not pull a slider from under the hand.
    if (!held && !waiting && (!lastSent || heard === lastSent)) {
      rows.forEach(({ input, say }, at) => say((input.value = sliders[at].at)));
      [picture, lastSent] = [component.data.picture, undefined];
    }
    draw();
  };
});
