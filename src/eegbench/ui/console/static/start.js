// The start page: the plan follows the form, and the form outlasts a reload.
"use strict";

const TYPING_MS = 400;

function setUpOrder(form) {
  const fields = form.elements;
  let latest = 0; // an answer to an older state of the form is dropped
  let timer;
  const draftName = `order ${fields.after?.value ?? ""}`;
  let loaded; // the EUT whose file the form was filled from
  let inFile = {}; // the draft keeps only what differs, so that a later edit of the file shows

  function put(values) {
    for (const [name, value] of Object.entries(values)) {
      const field = fields[name];
      if (field?.type === "checkbox") field.checked = Boolean(value);
      else if (field?.options) field.selectedIndex = Math.max(indexIn(field, value), 0);
      else if (field) field.value = value;
    }
  }

  const indexIn = (select, value) => [...select.options].findIndex((each) => each.value === value);

  function outdate() {
    clearTimeout(timer);
    one("#start").disabled = true;
    one("#plan").ariaBusy = "true";
    return ++latest;
  }

  function show({ html = "", error = "", unstated = [] }) {
    for (const field of all("#abilities [name]")) {
      field.closest("label").classList.toggle("doubted", unstated.includes(field.name));
    }
    if (unstated.length) one("#abilities").open = true;
    one("#plan").innerHTML = html;
    one("#plan").ariaBusy = null;
    one("#start-feedback .problem").textContent = error;
    one("#start").disabled = Boolean(error);
  }

  // What differs from the EUT's file, and what is not in it.
  function typed() {
    const now = Object.fromEntries(new FormData(form));
    const names = Object.keys({ ...inFile, ...now });
    const changed = names.filter((name) => (now[name] ?? "") !== inFile[name]);
    return Object.fromEntries(changed.map((name) => [name, now[name] ?? ""]));
  }

  // The serial number and the customer stay. Another model's settings replace typed ones on a yes.
  function chooseEut() {
    const { serial, customer, ...others } = typed();
    const settings = Object.keys(others).some((name) => name in inFile);
    if (settings && !confirm(form.dataset.otherModel)) fields.eut.value = loaded;
    else loadEut({ serial, customer });
  }

  one("#plan").addEventListener("click", ({ target }) => {
    if (target.dataset.way === undefined) return;
    fields.way.value = target.dataset.way;
    plan();
  });

  async function plan() {
    const turn = outdate();
    const kinds = one("[name=standard]:checked").dataset.kinds.split(" ");
    for (const option of fields.kind.options) option.hidden = !kinds.includes(option.value);
    if (!kinds.includes(fields.kind.value)) fields.kind.value = kinds[0];
    drafts.write(draftName, typed());
    const answer = await call(form.dataset.plan, new FormData(form));
    if (turn === latest) show(answer);
  }

  async function loadEut(changes = {}) {
    outdate();
    const chosen = () => `${fields.standard.value} ${fields.eut.value}`;
    const asked = chosen();
    const answer = await call(form.dataset.eut, new FormData(form));
    if (asked !== chosen()) return;
    if (answer.error) return show(answer);
    inFile = answer.values;
    loaded = fields.eut.value;
    put(Object.fromEntries(Object.keys(inFile).map((name) => [name, changes[name] ?? inFile[name]])));
    if (!answer.values.channels) one("#abilities").open = true;
    plan();
  }

  form.addEventListener("input", ({ target: { name } }) => {
    const simulated = fields.eut.value === "simulated"; // each standard has its own
    if (!name) return; // the box for a procedure file is no part of the order
    if (name === "eut") return chooseEut();
    if (name === "standard" && simulated) return loadEut(typed());
    if (name === "type") fields.readout.value = fields.type.value === "pen" ? "operator" : "export";
    drafts.write(draftName, typed());
    outdate();
    timer = setTimeout(plan, TYPING_MS);
  });
  form.addEventListener("answered", ({ detail }) => {
    if (detail.go) clearTimeout(timer);
    if (detail.go) drafts.write(draftName, { standard: fields.standard.value });
  });
  one("#keep").addEventListener("click", async ({ target }) => {
    report(one("#kept"), await send(target.dataset.keep, new FormData(form)));
  });
  one("#procedure").addEventListener("change", async ({ target }) => {
    if (!target.files.length) return;
    const body = new FormData();
    body.set("procedure", target.files[0]);
    const answer = await send(target.dataset.load, body);
    target.value = "";
    report(one("#loaded"), answer);
    if (!answer.standard) return;
    drafts.write(draftName, { ...typed(), standard: answer.standard });
    location.reload();
  });
  one("#start").addEventListener("click", () => form.requestSubmit());

  const draft = { ...JSON.parse(form.dataset.preset), ...drafts.read(draftName) };
  const kept = indexIn(fields.eut, draft.eut) >= 0 ? draft : { standard: draft.standard };
  put(kept);
  one("#more").open = Boolean(kept.only || kept.faults);
  loadEut(kept);
}

if (one("#order")) setUpOrder(one("#order"));
