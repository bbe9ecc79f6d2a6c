// The plan's data, what the reader has chosen, and the words for one activity.
const DAY = 86400;
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];

const plan = JSON.parse(byId("plan").textContent);
const steps = plan.steps.map((cells, index) => ({
  index,
  ...Object.fromEntries(plan.stepFields.map((field, k) => [field, cells[k]])),
}));
const numbers = new Map(plan.numbers);
const labelOf = (train) => numbers.get(train) ?? train;
// The steps of all the units on a step's train, its own among them.
const unitsWith = (step) => plan.formations[step.formation]?.steps ?? [step.index];
const choice = { fleet: "", depot: "", day: "", changed: "", train: null, trainDay: 0 };

const kilometres = (km) => `${km.toLocaleString("en", { maximumFractionDigits: 1 })} km`;
const twoDigits = (number) => String(number).padStart(2, "0");
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// A step's times count from the night instant of day 0.
function clock(time) {
  const seconds = (((time + plan.night) % DAY) + DAY) % DAY;
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return parts.slice(0, parts[2] ? 3 : 2).map(twoDigits).join(":");
}

// Empty unless the plan is dated.
const dates = new Map(plan.dates);
const dayName = (day) => dates.get(day) ?? `day ${day}`;
const moment = (time) => (dates.size ? `${dayName(Math.floor((time + plan.night) / DAY))} ` : "") + clock(time);

function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${twoDigits(minutes % 60)}`;
}

function describe(step) {
  const moves = !["stabling", "day stabling", "maintenance", "booking"].includes(step.kind);
  const [from, to] = [moment(step.start), (moves ? clock : moment)(step.start + step.duration)];
  const lines = [
    step.title,
    moves ? `${step.origin} ${from} → ${step.destination} ${to}` : `${from} → ${to}`,
    duration(step.duration) + (moves ? `, ${kilometres(step.km)}` : ""),
  ];
  if (step.route !== null && dates.size) {
    const share = `${kilometres(step.kmSoFar)} since maintenance, of ${kilometres(plan.routes[step.route].limit)}`;
    lines.push(step.unit, ...(plan.maintained ? [share] : []));
  } else if (step.route !== null) {
    const route = plan.routes[step.route];
    const unit = `${step.unit}, rotation ${route.rotation}`;
    const share = `${kilometres(step.kmSoFar)} of the route's ${kilometres(route.km)}`;
    lines.push(...(plan.maintained ? [`${unit}, route ${step.route + 1}`, share] : [unit]));
  }
  return [...lines, ...step.notes];
}

const spreads = new Map(plan.spreads);

// The trains that are late, and by how many seconds, if this one is late by so many minutes.
function madeLate(step, minutes) {
  const reached = spreads.get(unitsWith(step)[0]) ?? [];
  return reached.map(([index, absorbed]) => [steps[index], 60 * minutes - absorbed]).filter(([, late]) => late > 0);
}

function describeDelay(late, minutes) {
  const named = late.slice(0, 6).map(([step, seconds]) => `${labelOf(step.train)} +${+(seconds / 60).toFixed(1)}`);
  const more = late.length > named.length ? ` and ${late.length - named.length} more` : "";
  return `If ${minutes} min late, it delays ${named.length ? named.join(", ") + more : "no other train"}`;
}

const isChosen = (filter, values) => choice[filter] === "" || values.includes(choice[filter]);

function passesFilters(step) {
  const depots = step.route === null ? [] : plan.routes[step.route].depots;
  return isChosen("fleet", [step.fleet]) && isChosen("depot", depots);
}
