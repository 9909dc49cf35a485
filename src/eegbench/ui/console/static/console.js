// What every page shares: parts that the server keeps up to date, and forms sent without leaving.
"use strict";

const POLL_MS = 250;
const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// Resolves to the server's JSON, in which `error` says what went wrong.
async function call(address, body) {
  try {
    const response = await fetch(address, body ? { method: "POST", body } : {});
    const isJson = response.headers.get("content-type")?.includes("json");
    return isJson ? await response.json() : { error: await response.text() };
  } catch {
    return { error: document.body.dataset.offline };
  }
}

// What is typed but not yet sent. The console keeps it over a restart, which changes the address.
// The browser has it at once, for a reload and for other tabs, unless it refuses to store anything.
const drafts = {
  prefix: `${new URL(location).searchParams.get("token")?.slice(0, 8)} `,
  unsent: new Map(),
  sending: Promise.resolve(),
  read(name) {
    let text = JSON.parse(document.body.dataset.drafts)[name];
    try {
      text = localStorage.getItem(this.prefix + name) ?? text;
    } catch {}
    try {
      return JSON.parse(text);
    } catch {
      return null;
    }
  },
  write(name, value) {
    const text = value ? JSON.stringify(value) : "";
    try {
      localStorage.setItem(this.prefix + name, text);
    } catch {}
    this.unsent.set(name, text);
    this.sending = this.sending.then(() => this.send());
  },
  send() {
    const posts = [...this.unsent].map(([name, value]) => {
      const body = new URLSearchParams({ name, value });
      return fetch(document.body.dataset.draft, { method: "POST", body, keepalive: true });
    });
    this.unsent.clear();
    return Promise.allSettled(posts);
  },
};

// A form's draft holds only the boxes that were changed, so it never undoes a later correction.
function keepDraft(form) {
  const address = new URL(form.dataset.post, location);
  const name = `${address.pathname} ${address.searchParams.get("page") ?? ""} ${form.id}`;
  const boxes = all("[name]:not([type=hidden], [type=file], [type=password], button)", form);
  const valueOf = (box) => (box.type === "checkbox" ? box.checked : box.value);
  const saved = new Map(boxes.map((box) => [box, valueOf(box)]));
  const changed = () => boxes.filter((box) => valueOf(box) !== saved.get(box));
  const draft = drafts.read(name) ?? {};
  for (const box of boxes.filter((box) => box.name in draft)) {
    box[box.type === "checkbox" ? "checked" : "value"] = draft[box.name];
  }
  changed().forEach(reveal);
  form.classList.toggle("changed", changed().length > 0);

  function write(kept) {
    const values = Object.fromEntries(kept.map((box) => [box.name, valueOf(box)]));
    drafts.write(name, kept.length ? values : null);
    form.classList.toggle("changed", kept.length > 0);
  }
  form.addEventListener("input", () => write(changed()));
  form.addEventListener("reset", () => write([]));
  form.addEventListener("answered", ({ detail }) => detail.error || write([]));
}

function reveal(box) {
  for (let fold = box; (fold = fold.parentElement.closest("details")); ) fold.open = true;
}

// Sends a form's fields, and sends them again if the console asks a question that gets a yes.
async function send(address, body) {
  const answer = await call(address, body);
  if (!answer.confirm) return answer;
  if (!confirm(answer.error)) return { error: " " };
  Object.entries(answer.confirm).forEach(([name, value]) => body.set(name, value));
  return call(address, body);
}

function report(place, { error = "", said = "" }) {
  (one(".problem", place) ?? {}).textContent = error.trim();
  (one(".said", place) ?? {}).textContent = said;
}

let wake = () => {};

async function refresh() {
  const page = document.body.dataset;
  const parts = new Map(all("[data-part]").map((each) => [each.dataset.part, each]));
  const have = new URLSearchParams({ job: page.job, shown: page.size && page.run, size: page.size });
  parts.forEach((element, name) => have.set(name, element.dataset.version ?? ""));
  const late = setTimeout(() => (one("#offline").hidden = false), 5000);
  const state = await call(`${page.parts}&${have}`);
  clearTimeout(late);
  one("#offline").hidden = !state.error;
  if (state.error) return true;
  if (page.run && page.job !== (state.run === page.run ? state.job : "")) {
    location.reload(); // the rack has finished with this run, or another tab has resumed it
    return false;
  }
  for (const [name, { version, html }] of Object.entries(state.parts)) {
    const element = parts.get(name);
    element.innerHTML = html.trim();
    element.dataset.version = version;
    element.dispatchEvent(new Event("redrawn", { bubbles: true }));
  }
  return true;
}

async function poll() {
  while (await refresh()) {
    await new Promise((resolve) => setTimeout((wake = resolve), POLL_MS));
  }
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.post) return;
  event.preventDefault();
  const feedback = document.getElementById(form.dataset.feedback) ?? form;
  if (feedback.ariaBusy || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
  report(feedback, {});
  feedback.ariaBusy = "true";
  const answer = await send(form.dataset.post, new FormData(form, event.submitter));
  form.dispatchEvent(new CustomEvent("answered", { bubbles: true, detail: answer }));
  if (answer.go) return drafts.sending.then(() => location.assign(answer.go));
  const box = form.elements[answer.box];
  if (box) {
    reveal(box);
    box.focus();
  }
  report(feedback, answer);
  // After a bare success the part is about to be redrawn, and must take no second press.
  if (answer.error || "said" in answer) feedback.ariaBusy = null;
  if (answer.download) location.assign(answer.download);
  wake();
});

document.addEventListener("change", (event) => {
  if (event.target.id !== "language") return;
  const address = new URL(location);
  address.searchParams.set("lang", event.target.value);
  location.replace(address);
});

addEventListener("pageshow", (event) => event.persisted && location.reload());
addEventListener("pagehide", () => drafts.send());
addEventListener("DOMContentLoaded", () => {
  all("form[data-post]:not(#order)").forEach(keepDraft);
  poll();
});
