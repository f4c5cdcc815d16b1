"use strict";
const [form, list, picker] = ["form", "#searches", "#files"].map((part) => document.querySelector(part));
const STEPS = {
  Starting: "Asking the owner what it needs…",
  Sketching: "Reading the samples…",
  Downloading: "Downloading the database in encrypted form, which is kept for later searches…",
  Encrypting: "Encrypting…",
  Sending: "Sending the encrypted query…",
  Comparing: "The owner is comparing…",
  Searching: "Encrypting, sending, and waiting for the owner…",
  Decrypting: "Decrypting…",
};
// A page whose address has a password in it can't fetch a relative one.
const SEARCHES = new URL("page/searches", location.origin + location.pathname).href;
const sections = new Map();
let running = false;

const count = (number, one, many) => `${number} ${number === 1 ? one : many}`;
// Setting the same text again would have a screen reader say it again.
const say = (element, text) => element.textContent === text || (element.textContent = text);
const refuse = (text) => form && say(form.querySelector("#refusal"), text);

function setRunning(now) {
  running = now;
  if (form) form.querySelector("button").ariaDisabled = now;
}

async function call(options, query = "") {
  const response = await fetch(SEARCHES + query, options).catch(() => {
    throw new Error("This page's service doesn't answer. Once it runs again, search with the same files: nothing is paid for twice.");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).detail ?? response.statusText);
  return response;
}

function addSection(search) {
  const section = document.querySelector("template").content.firstElementChild.cloneNode(true);
  const [first, ...others] = search.files;
  const more = others.length ? ` and ${count(others.length, "other file", "other files")}` : "";
  say(section.querySelector("h2"), `${first}${more}, in ${search.database}`);
  for (const link of section.querySelectorAll("a")) link.href = `${SEARCHES}/${search.id}/${link.dataset.file}`;
  list.prepend(section);
  sections.set(search.id, section);
  return section;
}

// The budget is worked out here. Asking the owner for it now would tell the owner how long decrypting took.
function spend({ database, charged }) {
  const choice = [...(form?.querySelectorAll(".database") ?? [])].find((label) => label.control.value === database);
  for (const left of choice?.querySelectorAll(".budget b") ?? []) say(left, String(Math.max(0, left.textContent - charged)));
}

function show(search, isOurs) {
  const section = sections.get(search.id) ?? addSection(search);
  const find = (selector) => section.querySelector(selector);
  if (find("progress").hidden) return;
  for (const part of ["notices", "outcomes", "failures"]) {
    const items = find(`.${part}`);
    for (const text of search[part].slice(items.children.length)) say(items.appendChild(document.createElement("li")), text);
  }
  find("progress").value = search.done;
  if (!search.ended) return say(find(".step"), STEPS[search.step] ?? search.step);

  const used = `It used ${count(search.charged, "query", "queries")}.`;
  const answered = `${count(search.answered, "sample is", "samples are")} answered.`;
  say(find(".step"), `${!search.answered ? "The search failed." : search.failures.length ? `Only ${answered}` : `Done: ${answered}`} ${used}`);
  find("progress").hidden = true;
  find(".links").hidden = !search.answered;
  if (isOurs) {
    spend(search);
    find(search.answered ? "a" : ".step").focus();
  }
}

// Only the newest can have been started here, and only if it is `awaited`.
async function follow(awaited) {
  try {
    const searches = await (await call()).json();
    searches.toReversed().forEach((search) => show(search, awaited && search === searches[0]));
    setRunning(searches.some((search) => !search.ended));
    if (running) setTimeout(follow, 300, true);
  } catch (error) {
    setRunning(false);
    refuse(error.message);
  }
}

function objection(files, database) {
  if (!isSecureContext) return "Your samples would cross the network unencrypted. Open this page at localhost, or by https.";
  if (!files.length) return "Choose a file first.";
  if (!database) return "Choose a database first.";
  const size = files.reduce((sum, file) => sum + file.size + 1024, 0);
  return size > form.dataset.largest ? "These files are over 1 GiB together. Give fewer at a time, or compress them." : "";
}

async function start(event) {
  event.preventDefault();
  if (running) return;
  const [files, database] = [[...picker.files], new FormData(form).get("database")];
  const reason = objection(files, database);
  refuse(reason);
  if (reason) return;
  const body = new FormData();
  files.forEach((file) => body.append("file", file));
  const choices = new URLSearchParams({ database, min_count: form.querySelector("#reads").checked ? 3 : 1 });
  setRunning(true);
  try {
    // A folder that was dropped looks like a file until it is read.
    for (const file of files) {
      await file.slice(0, 1).arrayBuffer().catch(() => {
        throw new Error(`${file.name} can't be read. If it is a folder, open it and drop its files.`);
      });
    }
    await call({ method: "POST", headers: { "Sigdb-Page": "1" }, body }, `?${choices}`);
    // A second press must not pay for the same files again.
    picker.value = "";
    await follow(true);
  } catch (error) {
    setRunning(false);
    refuse(error.message);
  }
}

if (form) {
  form.addEventListener("submit", start);
  for (const kind of ["dragover", "dragleave", "drop"]) {
    addEventListener(kind, (event) => {
      event.preventDefault();
      form.querySelector("#drop").classList.toggle("over", kind === "dragover");
      if (kind === "drop" && event.dataTransfer.files.length) picker.files = event.dataTransfer.files;
    });
  }
}
if (list) follow(false);
