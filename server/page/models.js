// The list of models, and one model's overview.
import { models } from "./api.js";
import { chart, compact, roundSteps } from "./chart.js";
import { addressOf, card, h, link, note, table } from "./dom.js";
import { bytes, count, date, percent, ranks, short, word } from "./words.js";

function qualityOf({ recentLoss, recentRanking }) {
  if (recentRanking) return `NDCG ${recentRanking.model.ndcg.toFixed(3)}`;
  return recentLoss ? `loss ${short(recentLoss.model)}` : "–";
}

function modelRow({ name, state, config, statistics, step, rate }, isCurrent) {
  const kind = ranks(config) ? "ranking" : config && `values, ${word(config.engine, "ENGINE_")}`;
  return [
    link(addressOf(name), name),
    isCurrent ? h("span", { class: state === "MODEL_STATE_READY" ? "good" : "bad" }, word(state, "MODEL_STATE_")) : "unknown",
    kind, count(statistics.users), count(statistics.items), count(step),
    isCurrent && rate >= 0 ? count(rate) : "–", qualityOf(statistics), bytes(statistics.memoryBytes)];
}

function aliasRow({ alias, model, arms }) {
  const armText = (arm) => `${arm.model}${arm.bestSellers ? "'s best-sellers" : ""} ${arm.share ? percent(arm.share) : "as a shadow"}`;
  return [link(addressOf(alias, "results"), alias), arms.length ? arms.map(armText).join(", ") : model];
}

export function modelList(pulse, isCurrent) {
  return [
    h("h1", {}, "Models"),
    h("section", {}, table(
      ["Model", "State", "Kind", "#Users", "#Items", "#Events", "#Events/s", "#Recent quality", "#Memory"],
      pulse.models.map((model) => modelRow(model, isCurrent)),
      "There are no models, or none that your key is for. To make some: oteg demo --keep ratings --keep-ranking demo"),
    pulse.models.length > 0 && note("A higher NDCG is better, and so is a lower loss.")),
    pulse.aliases.length > 0 && card("Aliases and experiments", table(["Alias", "Stands for"], pulse.aliases.map(aliasRow))),
  ];
}

function learningCurve({ config, statistics }) {
  const { rankingCurve, learningCurve: lossCurve, recentRanking, recentLoss } = statistics;
  // The first point shows mostly how far the values lie from zero.
  const seriesOf = (label, curve, figure) => (
    { label, points: curve.slice(1).map((point) => [Number(point.step), figure(point)]) });
  const series = ranks(config)
    ? Object.entries({ model: "model", trending: "trending list" }).map(([name, label]) => seriesOf(
      `${label} ${recentRanking?.[name].ndcg.toFixed(3)}, hit rate ${recentRanking?.[name].hitRate.toFixed(3)}`,
      rankingCurve, ({ quality }) => quality[name].ndcg))
    : Object.entries({ model: "model", baseline: "baseline alone", runningMean: "running mean" }).map(
      ([name, label]) => seriesOf(`${label} ${short(recentLoss?.[name])}`, lossCurve, ({ losses }) => losses[name]));
  const title = ranks(config) ? "NDCG of the top 10, before each event is learnt: higher is better"
    : `The ${word(config.loss, "LOSS_")} loss, before each event is learnt: lower is better`;
  const marks = (_, last, most) => roundSteps(last, most).map((step) => [step, compact(step)]);
  return card(title, chart({ title, series, marks, axis: "events learnt" }));
}

export async function overview({ name, model }) {
  const { snapshots } = await models("ListSnapshots", { model: name });
  const { users, items, memoryBytes } = model.statistics;
  return [
    note(`${name === model.name ? "" : `An alias for ${model.name}. `}${count(model.step)} events by ${
      count(users)} users on ${count(items)} items, in ${bytes(memoryBytes)}.`),
    learningCurve(model),
    card("Snapshots", table(["Name", "Taken", "#Events", "#Size"], snapshots.map((each) => [
      `${each.name}${each.requested ? ", requested" : ""}`, date(each.createTime), count(each.step), bytes(each.sizeBytes)]),
    "There are none.")),
  ];
}
