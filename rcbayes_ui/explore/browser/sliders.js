// A switch for each component, and a slider and a box for each parameter. The server hears of a change when it ends.
const PAUSE_MS = 150;
const HINT = "Drag a slider or the peak, or type a value. Point at a slider to see what it means.";

export default mountedOnce((root, signal) => {
  let component, sketch, held, waiting, lastSent;
  const rows = {};
  const switches = {};
  const hint = element("p", { class: "rc-hint" }, HINT);

  function show() {
    for (const [name, { slider, box }] of Object.entries(rows)) {
      const value = sketch.settings[name];
      const [min, max, step] = component.data.ranges[name];
      if (slider !== held) Object.assign(slider, { min, max, step, value });
      slider.setAttribute("aria-valuetext", short(value, 4));
      if (box !== held) box.value = short(value, 4);
    }
    const values = {};
    for (const term of component.data.terms) {
      const on = !(term.name in switches) || sketch.components.includes(term.name);
      if (term.name in switches) switches[term.name].checked = on;
      for (const { name } of term.parameters) {
        rows[name].row.hidden = !on;
        if (on) values[name] = sketch.settings[name];
      }
    }
    window.rcbayesCurve = { values, maxAge: sketch.settings.max_age };
    window.dispatchEvent(new Event(CHANGED));
  }

  function send() {
    clearTimeout(waiting);
    waiting = undefined;
    lastSent = `${Date.now()}-${Math.random()}`;
    component.setStateValue("sketch", structuredClone({ ...sketch, id: lastSent }));
  }

  // Held arrow keys change a slider many times a second.
  function sendSoon() {
    clearTimeout(waiting);
    waiting = setTimeout(send, PAUSE_MS);
  }

  function row({ name, label, brief = label, meaning }) {
    const slider = element("input", { type: "range", "aria-label": label, "aria-description": meaning });
    const box = element("input", { type: "number", step: "any", "aria-label": `${label}, exact value` });
    const whole = element("div", { class: "rc-row" }, element("span", {}, brief), box, slider);
    slider.onpointerdown = () => (held = slider);
    box.oninput = () => (held = box);
    slider.onpointerup = slider.onpointercancel = box.onblur = () => (held = undefined);
    slider.oninput = () => {
      sketch.settings[name] = slider.valueAsNumber;
      show();
    };
    slider.onchange = () => (slider.matches(":focus-visible") ? sendSoon() : send());
    box.onchange = () => {
      held = undefined;
      if (!Number.isFinite(box.valueAsNumber)) return show();
      sketch.settings[name] = box.valueAsNumber; // drawn once the server has checked it
      send();
    };
    whole.onpointerenter = slider.onfocus = box.onfocus = () => (hint.textContent = meaning);
    rows[name] = { row: whole, slider, box };
    return whole;
  }

  function section(term) {
    const heading = element("label", { class: "rc-switch" }, element("i"), term.label);
    if (term.switchable) {
      const toggle = (switches[term.name] = element("input", { type: "checkbox", role: "switch" }));
      toggle.onchange = () => {
        sketch.components = Object.keys(switches).filter((name) => switches[name].checked);
        show();
        send();
      };
      heading.prepend(toggle);
    }
    return element("div", { class: "rc-term", style: `--own: ${term.colour}` }, heading, ...term.parameters.map(row));
  }

  window.addEventListener(
    DRAGGED,
    ({ detail: { changes, ended } }) => {
      held = ended ? undefined : root;
      for (const [name, value] of Object.entries(changes)) {
        const [min, max, step] = component.data.ranges[name];
        const tidy = Number((Math.round(value / (step / 10)) * (step / 10)).toPrecision(3));
        sketch.settings[name] = Math.min(Math.max(tidy, min), max);
      }
      show();
      if (ended) send();
    },
    { signal },
  );
  signal.onabort = () => delete window.rcbayesCurve;

  return (latest) => {
    component = latest;
    if (!sketch) {
      const sections = component.data.terms.map(section);
      sections.at(-1).append(row({ name: "max_age", label: "Maximum age", meaning: "The last age that is drawn." }));
      root.append(element("div", { class: "rc-sliders" }, element("div", {}, ...sections), hint));
    }
    // An answer to an earlier change must not pull a slider from under the hand.
    if (!held && !waiting && (!lastSent || component.data.heard === lastSent)) {
      sketch = structuredClone(component.data.sketch);
      lastSent = undefined;
    }
    show();
  };
});
