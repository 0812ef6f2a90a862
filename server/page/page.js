// The console. What it shows is a function of its address, #/NAME/VIEW?QUERY, and only the answer
// for the latest address is ever shown.
import { models, setKey } from "./api.js";
import { items, users } from "./catalog.js";
import { addressOf, h, link, patch, problem } from "./dom.js";
import { tryOut } from "./lists.js";
import { modelList, overview } from "./models.js";
import { placements } from "./placements.js";
import { takePulse } from "./pulse.js";
import { results } from "./results.js";
import { count, date, word } from "./words.js";

const POLL_MILLISECONDS = 2000;
// A live view is drawn again at each poll. The others have forms, which people may be filling in.
const VIEWS = new Map([
  ["", { title: "Overview", draw: overview, isLive: true }],
  ["results", { title: "Results", draw: results, isLive: true }],
  ["try", { title: "Try it", draw: tryOut }],
  ["placements", { title: "Placements", draw: placements }],
  ["items", { title: "Items", draw: items }],
  ["users", { title: "Users", draw: users }],
]);

const $ = (id) => document.getElementById(id);
const main = document.querySelector("main");

let pulse = null;
let lastAnswered = null;
let drawings = 0;
let drawn = { address: null, name: null, isLive: true };

function parseAddress() {
  const [, path, search] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/);
  const [name, view = ""] = path.split("/");
  return { name, view: VIEWS.has(view) ? view : "", query: Object.fromEntries(new URLSearchParams(search)) };
}

async function drawModel({ name, view, query }) {
  const model = await models("GetModel", { model: name });
  const trouble = model.state !== "MODEL_STATE_READY"
    && problem(`This model is ${word(model.state, "MODEL_STATE_")}: ${model.stateReason}`);
  return [trouble, model.config && await VIEWS.get(view).draw({ name, model, query })];
}

function frame({ name, view }, content) {
  const tabs = [...VIEWS].map(([each, { title }]) => (
    h("a", { href: addressOf(name, each), "aria-current": each === view && "page" }, title)));
  return [h("h1", {}, name), h("nav", { "aria-label": "Views" }, tabs), h("div", {}, content)];
}

async function draw() {
  const number = ++drawings;
  const address = location.hash;
  const route = parseAddress();
  const isNew = address !== drawn.address;
  let { isLive } = VIEWS.get(route.view);
  main.ariaBusy = isNew || !isLive;
  const content = !route.name ? pulse && modelList(pulse, !$("outage").textContent)
    : frame(route, await drawModel(route).catch((error) => {
      isLive = true;
      return [problem(error.message), link("#/", "All models")];
    }));
  if (number !== drawings) return;
  const hadFocus = main.contains(document.activeElement);
  const isElsewhere = route.name !== drawn.name;
  if (isElsewhere) main.replaceChildren();
  patch(main, h("main", {}, content));
  if (hadFocus && !main.contains(document.activeElement)) main.focus();
  main.ariaBusy = false;
  document.title = route.name ? `${VIEWS.get(route.view).title} · ${route.name} · oteg` : "oteg";
  drawn = { address, name: route.name, isLive };
}

async function poll() {
  try {
    pulse = await takePulse();
    lastAnswered = new Date();
    $("outage").textContent = "";
    const { length } = pulse.models;
    $("summary").textContent = `${length} model${length === 1 ? "" : "s"}${
      pulse.callRate >= 0 ? ` · ${count(pulse.callRate)} calls/s` : ""}`;
  } catch (error) {
    const text = `${error.message}${lastAnswered ? ` What is shown is from ${date(lastAnswered)}.` : ""}`;
    if ($("outage").textContent !== text) $("outage").textContent = text;
    $("summary").textContent = "";
    if (error.status === 401) $("access").open = true;
  }
  // In an outage, a model's view keeps what it has.
  const isStuck = $("outage").textContent && parseAddress().name;
  if (drawn.isLive && !isStuck && main.ariaBusy !== "true") await draw();
}

$("login").onsubmit = async (event) => {
  event.preventDefault();
  setKey($("key").value.trim());
  $("key").value = "";
  $("access").open = false;
  $("access").firstElementChild.focus();
  await poll();
  // A form may hold edits that were waiting for this key.
  if (!main.querySelector("fieldset")) await draw();
};

addEventListener("hashchange", draw);
draw();
for (;;) {
  await poll();
  await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
}
