// Sends the form without leaving it, so that the chosen files stay while a planner mends the options.

import { parse } from "./live.js";

const form = document.getElementById("new-job");
const input = document.getElementById("input");
const reading = document.getElementById("reading");
// Room for the form's texts and boundaries, which count against the limit too.
const FORM_BYTES = 20000;
let sending = new AbortController();
let starting = false;

function say(text, style) {
  const line = document.createElement("p");
  line.className = style;
  line.textContent = text;
  reading.replaceChildren(line);
}

async function showAnswer(answer) {
  if (answer.status === 201) return location.assign(answer.headers.get("location"));
  if (answer.status === 401) return say("Your token is no longer accepted. Reload the page to sign in.", "messages bad");
  const part = parse(await answer.text()).getElementById("answer");
  if (part) reading.replaceChildren(...part.childNodes);
  else say(`The upload was refused, with status ${answer.status}.`, "messages bad");
}

async function send(action) {
  if (starting || !input.files.length) return;
  sending.abort();
  const { signal } = (sending = new AbortController());
  const body = new FormData(form);
  body.set("action", action);
  const bytes = [...body.values()].reduce((sum, value) => sum + (value.size ?? 0), FORM_BYTES);
  if (bytes > form.dataset.mostMb * 2 ** 20) {
    return say(`The files have ${(bytes / 2 ** 20).toFixed(1)} MB; the limit is ${form.dataset.mostMb} MB.`, "messages bad");
  }
  // What was shown stays in the form, dimmed, so that starting during a check counts it as read.
  if (!reading.querySelector("input")) say(`Reading ${input.files[0].name}…`, "note");
  reading.ariaBusy = "true";
  starting = action === "start";
  try {
    await showAnswer(await fetch("/new", { method: "POST", body, signal }));
  } catch {
    if (signal.aborted) return;
    say("The files could not be sent. If one was saved since you chose it, choose it again.", "messages bad");
  }
  starting = false;
  reading.ariaBusy = "false";
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  await send(event.submitter?.value ?? "check");
  reading.focus();
});
form.addEventListener("change", ({ target }) => {
  if (target === input || target.name.startsWith("--")) send("check");
});
// Choosing the same file again, once it is mended, must count as a change.
input.addEventListener("click", () => (input.value = ""));

document.addEventListener("dragover", (event) => {
  event.preventDefault();
  form.classList.add("dragging");
});
document.addEventListener("dragleave", () => form.classList.remove("dragging"));
document.addEventListener("drop", (event) => {
  form.classList.remove("dragging");
  const { files } = event.dataTransfer;
  if (!files.length || event.target.type === "file") return;
  event.preventDefault();
  if (files.length > 1) return say("Drop one file. Further tables have their own fields.", "messages bad");
  input.files = files;
  send("check");
});
