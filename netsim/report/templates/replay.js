"use strict";
(() => {
  const data = JSON.parse(document.getElementById("replay-data").textContent);
  const [scene, slider, play, legend] = ["scene", "slider", "play", "legend"].map(id => document.getElementById(id));
  const BLUE = "#4477aa", FRAME_MS = 250;

  function add(parent, tag, attributes, tooltip) {
    const element = document.createElementNS(scene.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (tooltip !== undefined) add(element, "title", {}).textContent = tooltip;
    return parent.appendChild(element);
  }

  const nameOf = group => `group ${group}` + (data.names && data.names[group] ? ` (${data.names[group]})` : "");
  const at = group => ({ cx: data.x[group], cy: -data.y[group] });

  function wedge(angle, spread) {
    const edge = turn => `${1000 * Math.cos(turn)} ${-1000 * Math.sin(turn)}`;
    return `M 0 0 L ${edge(angle - spread)} A 1000 1000 0 0 0 ${edge(angle + spread)} Z`;
  }

  for (const r of [1000, data.exclusion]) add(scene, "circle", { r, fill: "none", stroke: "#999", "stroke-width": 2 });
  const beamLayer = add(scene, "g", {});
  const dot = Math.max(2, Math.min(7, 160 / Math.sqrt(data.x.length)));
  data.x.forEach((_, group) => add(scene, "circle", { ...at(group), r: dot, fill: "#bbb" }, nameOf(group)));
  const servedLayer = add(scene, "g", {});
  const side = Math.max(8, Math.min(30, 240 / Math.sqrt(data.homes.length)));
  const cells = data.homes.map(home => {
    const box = { x: data.x[home] - side / 2, y: -data.y[home] - side / 2, width: side, height: side };
    return add(scene, "rect", { ...box, class: "cell", "stroke-width": side / 4 }, "");
  });
  add(scene, "path", { d: "M 0 -26 L 22 16 L -22 16 Z" }, "macro");
  add(scene, "path", { d: "M -1000 1030 h 250", stroke: "#222", "stroke-width": 4 });
  add(scene, "text", { x: -1000, y: 1010, "font-size": 40 }).textContent = `${data.radius_m / 4} m`;

  const counters = data.states.map(state => {
    const item = legend.appendChild(document.createElement("li"));
    const swatch = item.appendChild(document.createElement("i"));
    Object.assign(swatch.style, { borderColor: state.colour, background: state.on ? state.colour : "white" });
    return item.appendChild(document.createElement("span"));
  });

  function show(slot) {
    slider.value = slot;
    document.getElementById("slot").textContent = `slot ${slot}`;
    beamLayer.replaceChildren();
    servedLayer.replaceChildren();
    for (const group of data.beams[slot]) {
      const angle = Math.atan2(data.y[group], data.x[group]);
      const spread = Math.atan2(data.ring_radius[group], Math.hypot(data.x[group], data.y[group]));
      add(beamLayer, "path", { d: wedge(angle, spread), fill: BLUE, opacity: 0.35, class: "beam", "data-group": group });
      add(beamLayer, "path", { d: wedge(Math.PI - angle, spread), fill: BLUE, opacity: 0.12 });
      add(servedLayer, "circle", { ...at(group), r: 13, fill: "#1b3a5c" }, nameOf(group));
    }
    for (const [cell, group] of data.links[slot]) {
      const from = at(data.homes[cell - 1]), to = at(group);
      const ends = { x1: from.cx, y1: from.cy, x2: to.cx, y2: to.cy };
      add(servedLayer, "line", { ...ends, stroke: "#555", "stroke-width": 5, class: "link" });
      add(servedLayer, "circle", { ...to, r: 11, fill: "#ddaa33" }, nameOf(group));
    }
    const counts = data.states.map(() => 0);
    cells.forEach((mark, index) => {
      const code = data.state[slot][index], state = data.states[code];
      counts[code] += 1;
      mark.setAttribute("stroke", state.colour);
      mark.setAttribute("fill", state.on ? state.colour : "white");
      mark.firstChild.textContent = `cell ${index + 1} at ${nameOf(data.homes[index])}, ${state.label}`;
    });
    counters.forEach((counter, code) => (counter.textContent = `${counts[code]} ${data.states[code].label}`));
  }

  let timer = null;
  function setPlaying(playing) {
    clearInterval(timer);
    timer = playing ? setInterval(() => show((slider.valueAsNumber + 1) % data.beams.length), FRAME_MS) : null;
    play.textContent = playing ? "Pause" : "Play";
  }
  play.addEventListener("click", () => setPlaying(timer === null));
  slider.addEventListener("input", () => {
    setPlaying(false);
    show(slider.valueAsNumber);
  });
  show(0);
})();
