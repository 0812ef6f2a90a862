// The status page. Whatever comes from the server is set as text, never as markup.
const POLL_MILLISECONDS = 2000;
const HISTORY_ROWS = 20;
const LOSS_SERIES = { runningMean: "running mean", baseline: "baseline alone", model: "model" };
const RANKING_SERIES = { trending: "trending list", model: "model" };

const $ = (id) => document.getElementById(id);
const count = (number) => Math.round(Number(number)).toLocaleString("en");
const short = (number) => String(Number(Number(number).toPrecision(4)));
const word = (name, prefix) => name.slice(prefix.length).toLowerCase().replace("_", "-");
const ranks = (config) => config?.loss === "LOSS_RANKING";

let key = "";
let chosen = null; // The model shown in detail.
const counters = new Map();

function bytes(number) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, Number(number))) / 10));
  return `${(number / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// A cell is its text, or [text, class].
function row(...cells) {
  const line = element("tr", "");
  line.append(...cells.map((cell) => element("td", ...[cell].flat())));
  return line;
}

async function send(path, body) {
  const headers = { "Content-Type": "application/json", Authorization: `Bearer ${key}` };
  const response = await fetch(path, { method: body ? "POST" : "GET", headers, body });
  if (response.status === 401) $("login").hidden = false;
  if (!response.ok) throw new Error((await response.json()).error.message);
  return response;
}

async function call(method, request) {
  return (await send(`oteg.v1.${method}`, JSON.stringify(request))).json();
}

// How fast a counter has grown since it was last seen, per second.
function rate(name, total) {
  const now = performance.now() / 1000;
  const last = counters.get(name) ?? { total, time: now - 1, rate: 0 };
  if (now - last.time < 1) return last.rate;
  counters.set(name, { total, time: now, rate: Math.max(0, total - last.total) / (now - last.time) });
  return counters.get(name).rate;
}

function qualityOf({ recentLoss, recentRanking }) {
  if (recentRanking) return `NDCG ${recentRanking.model.ndcg.toFixed(3)}`;
  return recentLoss ? `loss ${short(recentLoss.model)}` : "–";
}

function clearAnswer() {
  $("note").textContent = $("answer").textContent = "";
  $("held").hidden = true;
}

function modelRow(model, aliases) {
  const names = aliases.filter((each) => each.model === model.name).map((each) => each.alias);
  const { statistics } = model;
  const state = word(model.state, "MODEL_STATE_");
  const line = row(
    names.length ? `${model.name} (${names.join(", ")})` : model.name,
    [state, state === "ready" ? "good" : "bad"],
    model.config ? word(model.config.engine, "ENGINE_") : "",
    ...[
      count(statistics.users), count(statistics.items), count(model.step),
      count(rate(`model ${model.name}`, Number(model.step))),
      qualityOf(statistics), bytes(statistics.memoryBytes),
    ].map((text) => [text, "number"]));
  line.classList.toggle("chosen", model.name === chosen.name);
  line.tabIndex = 0;
  line.onclick = () => {
    chosen = model;
    clearAnswer();
    refresh();
  };
  line.onkeydown = (event) => event.key === "Enter" && line.click();
  return line;
}

// At most `most` round steps that reach `largest`.
function ticks(largest, most = 5) {
  const unit = 10 ** Math.floor(Math.log10(largest / most));
  const step = unit * ([1, 2, 5].find((factor) => most * factor * unit >= largest) ?? 10);
  return Array.from({ length: Math.ceil(largest / step) + 1 }, (_, at) => at * step);
}

// A point is its step, and a figure for each series.
function drawCurve(points, series) {
  const draw = (tag, attributes, text = "") => {
    const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    shape.textContent = text;
    $("curve").append(shape);
  };
  $("curve").replaceChildren();
  const { width } = $("curve").getBoundingClientRect();
  // The first point shows mostly how far the values lie from zero.
  const shown = points.slice(1);
  if (shown.length < 2) {
    draw("text", { x: width / 2, y: 150, "text-anchor": "middle" }, "Nothing to show yet");
    return;
  }
  const levels = ticks(Math.max(1e-300, ...shown.flatMap((point) => Object.values(point.figures))));
  const last = Number(shown.at(-1).step);
  const x = (step) => 56 + ((width - 84) * step) / last;
  const y = (loss) => 262 - (250 * loss) / levels.at(-1);
  for (const level of levels) {
    draw("line", { x1: x(0), x2: x(last), y1: y(level), y2: y(level) });
    draw("text", { x: 48, y: y(level) + 4, "text-anchor": "end" }, short(level));
  }
  for (const step of ticks(last, width < 480 ? 3 : 5).filter((each) => each <= last)) {
    draw("text", { x: x(step), y: 279, "text-anchor": "middle" }, count(step));
  }
  draw("text", { x: x(last / 2), y: 296, "text-anchor": "middle" }, "events learnt");
  for (const name of Object.keys(series)) {
    const line = shown.map((point) => `${x(point.step)},${y(point.figures[name])}`);
    draw("polyline", { class: name, points: line.join(" ") });
  }
}

function showLegend(series, describe) {
  $("legend").replaceChildren(...Object.entries(series).reverse().map(
    ([name, label]) => element("span", `${label} ${describe(name)}`, name)));
}

function showLosses({ learningCurve, recentLoss }) {
  drawCurve(learningCurve.map(({ step, losses }) => ({ step, figures: losses })), LOSS_SERIES);
  showLegend(recentLoss ? LOSS_SERIES : {}, (name) => short(recentLoss[name]));
}

function showRanking({ rankingCurve, recentRanking }) {
  drawCurve(rankingCurve.map(({ step, quality }) => (
    { step, figures: { model: quality.model.ndcg, trending: quality.trending.ndcg } })), RANKING_SERIES);
  showLegend(recentRanking ? RANKING_SERIES : {}, (name) => (
    `${recentRanking[name].ndcg.toFixed(3)}, hit rate ${recentRanking[name].hitRate.toFixed(3)}`));
}

async function showDetail(name) {
  const [model, { snapshots }] = await Promise.all([
    call("ModelService/GetModel", { model: name }),
    call("ModelService/ListSnapshots", { model: name }).catch(() => ({ snapshots: [] })),
  ]);
  if (name !== chosen?.name) return;
  const { config, statistics } = model;
  const measure = ranks(config) ? "NDCG at 10" : `${word(config?.loss ?? "", "LOSS_")} loss`;
  $("title").textContent = config ? `${name}: ${measure} before learning` : name;
  $("user").required = $("why").hidden = !ranks(config);
  $("measure").textContent = ranks(config) ? "Score" : "Prediction";
  $("reason").textContent = model.stateReason;
  $("slice").placeholder = config?.clock ? "now" : config?.contexts[0] ?? "0";
  (ranks(config) ? showRanking : showLosses)(statistics);
  $("snapshots").replaceChildren(...snapshots.map((each) => row(
    each.name, [`${count(each.step)} events`, "number"], [bytes(each.sizeBytes), "number"],
    [new Date(each.createTime).toLocaleTimeString("en-GB"), "number"])));
}

async function refresh() {
  try {
    const models = [];
    for (let page = { nextPageToken: "" }; models.length === 0 || page.nextPageToken;) {
      page = await call("ModelService/ListModels", { pageSize: 1000, pageToken: page.nextPageToken });
      if (models.push(...page.models) === 0) break;
    }
    const { aliases } = await call("ModelService/ListAliases", {});
    const metrics = await (await send("metrics")).text();
    const served = metrics.matchAll(/^oteg_calls_total\{.*(?:Predict|Recommend|SimilarItems|Feedback)".* (\S+)$/gm);
    const calls = rate("calls", [...served].reduce((sum, match) => sum + Number(match[1]), 0));
    $("summary").textContent =
      `${models.length} model${models.length === 1 ? "" : "s"} · ${count(calls)} calls/s`;
    $("summary").className = "";
    $("login").hidden = true;
    chosen = models.find((model) => model.name === chosen?.name) ?? models[0];
    $("empty").hidden = Boolean(chosen);
    $("list").hidden = $("detail").hidden = !chosen;
    $("models").replaceChildren(...models.map((model) => modelRow(model, aliases)));
    if (chosen) await showDetail(chosen.name);
  } catch (error) {
    $("summary").textContent = error instanceof TypeError ? "The server does not answer" : error.message;
    $("summary").className = "bad";
  }
}

function sliceOf(config, text) {
  if (config.contexts.includes(text)) return { context: text };
  if (!config.clock || /^\d+$/.test(text)) return { k: text };
  return { time: text === "now" ? new Date().toISOString() : text };
}

const fieldsOf = (config) => (config.ids === "ID_KIND_KEY" ? ["user", "item"] : ["i", "j"]);

function reasonsOf({ ledBy, tags, words, inHistory, trending, filler }, item) {
  const leads = ledBy.map((each) => each[item]).join(", ");
  return [
    leads && `goes with ${leads}`, tags.length && `tagged ${tags.join(", ")}`,
    words.length && `title has ${words.join(", ")}`,
    inHistory && "seen before", trending && "trending", filler && "best of the rest",
  ].filter(Boolean).join("; ");
}

async function showHistory() {
  const { name: model, config } = chosen;
  const [user, item] = fieldsOf(config);
  const held = await call("CatalogService/GetUser", { model, [user]: $("user").value, pageSize: HISTORY_ROWS });
  const rows = await Promise.all(held.history.map(async (entry) => {
    const { item: { tags } } = await call("CatalogService/GetItem", { model, [item]: entry[item] });
    return row(entry[item], tags.join(", "), [word(entry.reaction, "REACTION_"), ...entry.types].join(", "),
      entry.time ? new Date(entry.time).toLocaleString() : "", [short(entry.weight), "number"]);
  }));
  const counts = ["seen", "passed", "disliked"].map((kind) => `${count(held.user[kind])} ${kind}`).join(", ");
  $("counts").textContent = config.historyLength
    ? `${counts}${held.nextPageToken ? `; the first ${HISTORY_ROWS} are shown` : ""}`
    : "This model keeps no histories.";
  $("history").replaceChildren(...rows);
  $("held").hidden = false;
}

// Gives the answer, and a row for each of its items.
async function ask(recommend) {
  const { name: model, config } = chosen;
  const [user, item] = fieldsOf(config);
  const cell = sliceOf(config, $("slice").value || $("slice").placeholder);
  if ($("user").value) cell[user] = $("user").value;
  const rowOf = (id, { value, reasons }) => row(
    id, ...(ranks(config) ? [reasons ? reasonsOf(reasons, item) : ""] : []), [short(value), "number"]);
  if (recommend) {
    const filter = { all: $("tag").value ? [$("tag").value] : [] };
    const answer = await call("PredictionService/Recommend", { model, cell, filter, count: 5, explain: ranks(config) });
    return [answer, answer.items.map((each) => rowOf(each[item], each))];
  }
  if ($("item").value) cell[item] = $("item").value;
  const answer = await call("PredictionService/Predict", { model, cell });
  return [answer, [rowOf(cell[item], answer)]];
}

$("try").onsubmit = async (event) => {
  event.preventDefault();
  clearAnswer();
  try {
    if (event.submitter === $("look-up")) await showHistory();
    const [answer, rows] = await ask(event.submitter !== $("predict"));
    const unknown = answer.unknownUser ? "user" : answer.unknownItem && "item";
    const fallback = ranks(chosen.config) ? "goes by what is trending" : "is the baseline alone";
    $("note").textContent = unknown ? `This ${unknown} is new, so this ${fallback}.` : "";
    $("answer").append(...rows);
  } catch (error) {
    $("note").textContent = error.message;
  }
};

$("login").onsubmit = (event) => {
  event.preventDefault();
  key = $("key").value.trim();
  refresh();
};

for (;;) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
}
