// The time-space diagram: time runs to the right, and the chosen stations down the page.
const GRAPH = { width: 1400, top: 34, bottom: 20, right: 18, stationGap: 22, mostLabels: 90, lane: 2.4 };
const lines = plan.lines.map((one) => (one.km.length ? one : lineThrough(one.stations)));
let line = lines[0];

function shape(parent, name, attributes, text = "") {
  const node = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// Stations that no train or empty run joins get the mean spacing of the others.
function lineThrough(stations) {
  const gaps = stations.slice(1).map((to, k) => {
    const ends = [stations[k], to];
    const joins = (s) => s.origin !== s.destination && ends.includes(s.origin) && ends.includes(s.destination);
    return steps.find(joins)?.km;
  });
  const known = gaps.filter(Boolean);
  const usual = known.length ? known.reduce((sum, gap) => sum + gap) / known.length : 1;
  let km = 0;
  return { stations, km: [0, ...gaps.map((gap) => (km += gap || usual))] };
}

// Each station's height: by distance, but far enough from the next to be read.
function stationLevels() {
  const length = line.km.at(-1) || 1;
  const height = Math.min(520, 220 + 60 * line.stations.length);
  const level = (k) => GRAPH.top + k * GRAPH.stationGap + (line.km[k] / length) * height * 0.8;
  return new Map(line.stations.map((station, k) => [station, level(k)]));
}

// With no day chosen, it is that of the train that was found, or else the first.
const shownDay = () => (choice.day === "" ? choice.trainDay : Number(choice.day));

function shownHours() {
  const [from, to] = byId("hours").value.split("-").map(Number);
  const day = shownDay() * DAY;
  return { from: day + from * 3600, to: day + to * 3600 };
}

// A run appears once for each repetition of the period that touches the shown hours.
function visibleRuns(levels, { from, to }) {
  const period = dates.size ? Infinity : plan.periodDays * DAY;
  const runs = [];
  for (const step of steps) {
    if (!["train", "empty run", "uncovered"].includes(step.kind) || !passesFilters(step)) continue;
    if (!levels.has(step.origin) || !levels.has(step.destination)) continue;
    for (let start = step.start; start + step.duration > from; start -= period) {
      if (start < to) runs.push({ step, start });
    }
  }
  runs.sort((a, b) => levels.get(a.step.origin) - levels.get(b.step.origin) || a.start - b.start);
  // Of the units that share a train, the first that the filters leave carries its name.
  const leads = (step) => unitsWith(step).find((index) => passesFilters(steps[index])) === step.index;
  let order = 0;
  return runs.map((run) => ({ ...run, leads: leads(run.step), order: leads(run.step) ? order++ : 0 }));
}

function drawAxes(graph, levels, { from, to }, x, height) {
  const every = to - from > DAY / 2 ? 3600 : 1800;
  for (let time = Math.ceil((from + plan.night) / every) * every - plan.night; time <= to; time += every) {
    shape(graph, "line", { class: "grid", x1: x(time), x2: x(time), y1: 18, y2: height });
    shape(graph, "text", { x: x(time), y: 12, "text-anchor": "middle" }, clock(time));
  }
  for (const [station, y] of levels) {
    shape(graph, "line", { class: "level", x1: x(from), x2: x(to), y1: y, y2: y });
    shape(graph, "text", { class: "station", x: x(from) - 8, y: y + 4, "text-anchor": "end" }, station);
  }
}

function drawRun(parent, { step, start, order, leads }, levels, x, labelled) {
  const colour = step.route === null ? "var(--bad)" : plan.routes[step.route].colour;
  const style = { "empty run": "light", uncovered: "lost" }[step.kind] ?? "";
  const units = unitsWith(step);
  const aside = (units.indexOf(step.index) - (units.length - 1) / 2) * GRAPH.lane;
  const [x1, x2] = [x(start) + aside, x(start + step.duration) + aside];
  const [y1, y2] = [levels.get(step.origin), levels.get(step.destination)];
  const common = { "data-step": step.index, stroke: colour };
  const next = steps[step.index + 1];
  if (step.route !== null && next?.route === step.route && ["train", "empty run"].includes(next.kind)) {
    const wait = (next.start - step.start - step.duration + plan.periodDays * DAY) % (plan.periodDays * DAY);
    const rise = (y2 > y1 ? 1 : -1) * (4 + (step.index % 4) * 3);
    const d = `M${x2} ${y2}v${rise}H${x(start + step.duration + wait)}V${y2}`;
    if (wait > 0) shape(parent, "path", { ...common, class: "run turn", d });
  }
  shape(parent, "line", { ...common, class: `run ${style}`, x1, y1, x2, y2 });
  shape(parent, "line", { "data-step": step.index, class: "reach", x1, y1, x2, y2 });
  const formation = plan.formations[step.formation];
  if (formation && unitsWith(step).findLast((index) => passesFilters(steps[index])) === step.index) {
    const ring = { "data-step": step.index, class: "run ring", r: 2 + units.length * 0.8 };
    if (formation.joins) shape(parent, "circle", { ...ring, cx: x1 - aside, cy: y1 });
    if (formation.splits) shape(parent, "circle", { ...ring, cx: x2 - aside, cy: y2 });
  }
  if (labelled && leads && step.train) {
    const angle = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
    const transform = `translate(${x1} ${y1}) rotate(${angle})`;
    // Trains that leave together have their names at different distances along their lines.
    const along = 12 + (order % 3) * Math.min(34, Math.hypot(x2 - x1, y2 - y1) / 5);
    const label = { "data-step": step.index, class: "label", x: along, y: -3 - (units.length - 1) * GRAPH.lane, transform };
    shape(parent, "text", label, labelOf(step.train) + (formation ? ` ×${units.length}` : "")).style.fill = colour;
  }
}

function drawTimeSpace() {
  const graph = byId("graph");
  const levels = stationLevels();
  const hours = shownHours();
  const runs = visibleRuns(levels, hours);
  const letters = Math.max(0, ...line.stations.map((name) => name.replace(/[^\0-\u2e7f]/g, "xx").length));
  const left = Math.min(300, 20 + 7.2 * letters);
  const width = GRAPH.width - left - GRAPH.right;
  const height = Math.max(GRAPH.top, ...levels.values()) + GRAPH.bottom;
  const x = (time) => left + ((time - hours.from) / (hours.to - hours.from)) * width;

  graph.replaceChildren();
  graph.setAttribute("viewBox", `0 0 ${GRAPH.width} ${height}`);
  graph.style.setProperty("--weight", runs.length > 150 ? 1.1 : 1.6);
  drawAxes(graph, levels, hours, x, height);
  shape(shape(graph, "clipPath", { id: "plot" }), "rect", { x: left, width, height });
  const plot = shape(graph, "g", { "clip-path": "url(#plot)" });
  const leading = runs.filter((run) => run.leads);
  for (const run of runs) drawRun(plot, run, levels, x, leading.length <= GRAPH.mostLabels);

  const trains = new Set(leading.filter(({ step }) => step.train).map(({ step }) => step.index)).size;
  const day = plan.periodDays > 1 ? ` on ${dayName(shownDay())}` : "";
  byId("drawn").textContent = `Shown${day}: ${counted(trains, "train")} with both ends among these stations.`;
  focusOn(null);
}

// Brings out the route of the step under the pointer, or else those of the train that was found.
function focusOn(pointed) {
  const wanted = pointed ? [pointed] : steps.filter((step) => step.train === choice.train);
  let focused = false;
  for (const node of all("#graph :is(.run, .label)")) {
    const step = steps[node.dataset.step];
    const inFocus = wanted.some((one) => one === step || (one.route !== null && one.route === step.route));
    node.classList.toggle("focus", inFocus);
    node.classList.toggle("found", step.train === choice.train);
    focused ||= inFocus;
  }
  byId("graph").classList.toggle("focused", focused);
}

function showLine(chosen) {
  line = chosen;
  byId("line").value = lines.indexOf(line);
  const chips = line.stations.map((station) => {
    const chip = document.createElement("button");
    chip.textContent = `${station} ×`;
    chip.title = "Remove this station";
    chip.onclick = () => showLine(lineThrough(line.stations.filter((other) => other !== station)));
    return chip;
  });
  byId("stations").replaceChildren(...chips, byId("add-station"));
  drawTimeSpace();
}

// Turns to a line that has the train, if the present one has not.
function showLineOf(step) {
  const holds = ({ stations }) => stations.includes(step.origin) && stations.includes(step.destination);
  const ends = [...new Set([step.origin, step.destination])];
  showLine(holds(line) ? line : (lines.find(holds) ?? lineThrough(ends)));
}

byId("line").onchange = ({ target }) => showLine(lines[target.value] ?? lineThrough([]));
byId("hours").onchange = drawTimeSpace;
byId("add-station").onchange = ({ target }) => {
  const station = plan.stations[target.value];
  target.selectedIndex = 0;
  showLine(lineThrough([...line.stations.filter((other) => other !== station), station]));
};
