// The filters, the search for a train, and the details under the pointer.
const FILTERS = ["fleet", "depot", "day", "changed"];

// An element takes part in a filter by listing its values, as in data-depot="0 3".
function applyFilters() {
  for (const filter of FILTERS) choice[filter] = byId(filter).value;
  for (const node of all("[data-fleet], [data-depot], [data-day]")) {
    node.hidden = !FILTERS.every((f) => !(f in node.dataset) || isChosen(f, node.dataset[f].split(" ")));
  }
  const rows = all(".unit-day");
  const named = FILTERS.filter((f) => choice[f] !== "").map((f) =>
    f === "changed" ? f : `${f === "day" && dates.size ? "date" : f} ${byId(f).selectedOptions[0].text}`,
  );
  const shown = `${rows.filter((row) => !row.closest("[hidden]")).length} of ${counted(rows.length, dates.size ? "unit" : "unit-day")}`;
  byId("filtered").textContent = named.length ? `Only ${named.join(", ")}: ${shown}.` : "";
  if (plan.maintained) drawDistances();
  drawTimeSpace();
}

function drawDistances() {
  const routes = plan.routes.filter((r) => r.isTask && isChosen("fleet", [r.fleet]) && isChosen("depot", [r.endDepot]));
  const bands = all(".band");
  const counts = bands.map((_, k) => routes.filter((route) => route.band === k).length);
  bands.forEach((band, k) => {
    band.querySelector("span").textContent = counts[k] || "";
    band.querySelector("b").style.height = `${(88 * counts[k]) / Math.max(1, ...counts)}%`;
  });
  const lengths = routes.map((route) => route.km).sort((a, b) => a - b);
  const mean = lengths.reduce((sum, km) => sum + km, 0) / lengths.length;
  byId("distances").textContent = lengths.length
    ? `${counted(lengths.length, "route")}: mean ${kilometres(Math.round(mean))}, ` +
      `shortest ${kilometres(lengths[0])}, longest ${kilometres(lengths.at(-1))}.`
    : "No routes.";
}

// An exact id or number wins over one in another letter case, and that over one that only contains the text.
function matchingTrain(text) {
  const folded = (id) => id.normalize("NFKC").trim().toLowerCase();
  const wanted = folded(text);
  const tests = [(id) => id === text, (id) => folded(id) === wanted, (id) => folded(id).includes(wanted)];
  const ids = wanted ? steps.map((step) => step.train).filter(Boolean) : [];
  return tests.flatMap((test) => [ids.find(test), ids.find((id) => test(labelOf(id)))]).find(Boolean) ?? null;
}

function markTrain(train, clicked) {
  choice.train = train;
  const runs = steps.filter((step) => step.train === train);
  const run = clicked ?? runs.find((step) => isChosen("day", [String(Math.floor(step.start / DAY))])) ?? runs[0];
  for (const node of all(".found")) node.classList.remove("found");
  byId("found").textContent = run ? describe(run).join(" · ") : "";
  if (!run) return focusOn(null);

  if (!passesFilters(run)) byId("fleet").value = byId("depot").value = "";
  if (!all(`[data-changed="yes"].unit-day [data-step="${run.index}"]`).length) byId("changed").value = "";
  choice.trainDay = Math.floor(run.start / DAY);
  if (choice.day !== "") byId("day").value = choice.trainDay;
  applyFilters();
  showLineOf(run);
  const marked = runs.flatMap((step) => all(`table [data-step="${step.index}"]`));
  for (const node of [...marked, ...marked.map((one) => one.closest("tr"))]) node.classList.add("found");
  const shown = marked.filter((node) => !node.closest("[hidden]"));
  return shown.find((node) => node.dataset.step === String(run.index)) ?? shown[0];
}

function findTrain() {
  const text = byId("find").value;
  const unit = rowOfUnit(text.trim());
  const isTrain = steps.some((step) => step.train && [step.train, labelOf(step.train)].includes(text.trim()));
  const train = unit && !isTrain ? null : matchingTrain(text);
  const node = markTrain(train) ?? unit?.cells[0];
  unit?.classList.add("found");
  if (train !== null) closeUp();
  node?.closest("section").scrollIntoView();
  node?.scrollIntoView({ block: "center", inline: "center" });
  if (!node && train === null && text.trim()) byId("found").textContent = `No train is called ${text}.`;
}

const stepAt = (event) => steps[event.target.closest?.(".bar, #graph [data-step]")?.dataset.step];

function markBars(mark, indices) {
  for (const bar of all(`.bar.${mark}`)) bar.classList.remove(mark);
  if (!indices.length) return;
  for (const bar of all(indices.map((index) => `.bar[data-step="${index}"]`).join())) bar.classList.add(mark);
}

function showDetails(event) {
  const tip = byId("tip");
  const step = stepAt(event);
  tip.hidden = !step;
  const minutes = byId("delay").value;
  const late = step?.kind === "train" ? madeLate(step, minutes) : null;
  markBars("partner", plan.formations[step?.formation]?.steps ?? []);
  markBars("late", late?.flatMap(([later]) => unitsWith(later)) ?? []);
  if (!step) return;
  tip.textContent = [...describe(step), ...(late ? [describeDelay(late, minutes)] : [])].join("\n");
  const below = event.clientY + 18;
  const fits = below + tip.offsetHeight < innerHeight;
  tip.style.left = "0";
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 24))}px`;
  tip.style.top = `${fits ? below : event.clientY - tip.offsetHeight - 12}px`;
}

for (const filter of FILTERS) byId(filter).onchange = applyFilters;
byId("find").oninput = findTrain;
byId("print").onclick = () => print();
byId("zoom").onchange = ({ target }) => zoomTo(target.value);
byId("day").addEventListener("change", ({ target }) => target.value && showDate(target.value));
byId("graph").onpointerover = (event) => focusOn(stepAt(event));
byId("graph").onpointerleave = () => focusOn(null);
document.addEventListener("pointermove", showDetails);
document.addEventListener("scroll", () => (byId("tip").hidden = true), true);
document.addEventListener("click", (event) => {
  const listed = steps[event.target.closest?.("tr[data-train]")?.dataset.train];
  if (listed) {
    byId("find").value = listed.train;
    if (plan.periodDays > 1) byId("day").value = choice.day = String(Math.floor(listed.start / DAY));
    return findTrain();
  }
  const train = stepAt(event)?.train;
  if (!train) return;
  byId("find").value = train === choice.train ? "" : train;
  markTrain(...(train === choice.train ? [null] : [train, dates.size ? stepAt(event) : null]));
});

document.body.classList.add("scripted");
showLine(line);
applyFilters();
