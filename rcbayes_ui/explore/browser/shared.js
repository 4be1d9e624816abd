// What the chart and the sliders share. The sliders own the curve, and the two talk through events on the window.
const CHANGED = "rcbayes-curve-changed";
const DRAGGED = "rcbayes-peak-dragged";
const SVG = "http://www.w3.org/2000/svg";

// An element. A child that is a string stays text.
function element(tag, attributes = {}, ...children) {
  const made = tag.startsWith("svg:") ? document.createElementNS(SVG, tag.slice(4)) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const short = (value, digits = 3) => String(Number(value.toPrecision(digits)));

// At most so many round values from `start` to `end`.
function ticks(end, most, start = 0) {
  const decade = 10 ** Math.floor(Math.log10((end - start) / most));
  const step = decade * [1, 2, 5, 10].find((times) => (end - start) / (times * decade) <= most);
  const first = Math.ceil(start / step - 1e-9);
  return Array.from({ length: Math.floor(end / step + 1e-9) - first + 1 }, (_, count) => (first + count) * step);
}

// Streamlit calls a component again with each new `data`. `start` is called once, and gives what to do with each.
function mountedOnce(start) {
  return (component) => {
    const parent = component.parentElement;
    if (!parent.mounted) {
      const root = parent.appendChild(element("div", { class: "rc-live" }));
      const ending = new AbortController();
      parent.mounted = { root, ending, update: start(root, ending.signal) };
    }
    parent.mounted.update(component);
    return () => {
      parent.mounted?.ending.abort();
      parent.mounted?.root.remove();
      delete parent.mounted;
    };
  };
}
