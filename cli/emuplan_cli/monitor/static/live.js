// Keeps a page current. The monitor renders and escapes all markup; this only puts it in place.

const RETRY_MS = 2000;
// A stream says something twice a second, so this long a silence means a dead connection.
const SILENCE_MS = 15000;
const PAGE_TIMEOUT_MS = 40000;

const main = document.querySelector("main");
const shown = new Map();
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const parse = (html) => new DOMParser().parseFromString(html, "text/html");

function localiseTimes(root) {
  for (const time of root.querySelectorAll("time")) {
    time.textContent = new Date(time.dateTime).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  }
}

function show(html) {
  const fresh = parse(html);
  localiseTimes(fresh);
  for (const part of fresh.querySelectorAll("[data-part]")) {
    const place = document.getElementById(part.id);
    if (!place || (shown.get(part.id) ?? place.innerHTML) === part.innerHTML) continue;
    shown.set(part.id, part.innerHTML);
    const focused = place.contains(document.activeElement) && document.activeElement.id;
    place.replaceChildren(...part.childNodes);
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }
}

function setConnected(connected) {
  const text = connected ? "" : "No connection to the server. This page may be out of date, and keeps trying.";
  const banner = document.getElementById("connection");
  if (banner.textContent !== text) banner.textContent = text;
}

// A hidden tab asks for nothing: a browser has only six connections to a host, for all its tabs.
async function visible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

// This page anew, or null while the server is away. If the job or the token has gone, a reload says so.
async function fetchPage() {
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(PAGE_TIMEOUT_MS) });
    if (answer.ok) return await answer.text();
    if (answer.status < 500 && answer.status !== 429) location.reload();
  } catch {
    // The monitor is away too.
  }
  return null;
}

async function poll(use) {
  for (;;) {
    await pause(RETRY_MS);
    await visible();
    use(await fetchPage());
  }
}

// Resolves when the stream ends, with whether the job has.
function listen(url) {
  return new Promise((resolve) => {
    const source = new EventSource(url);
    const broken = () => close(false);
    let silence = setTimeout(broken, SILENCE_MS);
    function close(ended) {
      source.close();
      clearTimeout(silence);
      resolve(ended);
    }
    source.onmessage = ({ data }) => {
      clearTimeout(silence);
      silence = setTimeout(broken, SILENCE_MS);
      setConnected(true);
      show(JSON.parse(data));
      if (document.hidden) broken();
    };
    source.onerror = broken;
    source.addEventListener("end", () => close(true));
  });
}

async function follow(url) {
  while (!(await listen(url))) {
    if (document.hidden) {
      await visible();
    } else {
      setConnected(false);
      await fetchPage();
      await pause(RETRY_MS);
    }
  }
}

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});
localiseTimes(document);
if ("stream" in main.dataset) follow(main.dataset.stream);
if ("retry" in main.dataset) poll((html) => html && location.reload());
if ("poll" in main.dataset) {
  poll((html) => {
    setConnected(html !== null);
    if (html) show(html);
  });
}
