// Trying a model out: a list with its reasons, or one prediction.
import { catalog, models, predictions } from "./api.js";
import { titlesOf } from "./catalog.js";
import { addressOf, card, choice, field, form, go, h, link, note, problem, table } from "./dom.js";
import { rulesInWords } from "./rules.js";
import { idFor, itemOf, listIn, ranks, short, sliceFor, sliceHint, userOf } from "./words.js";

const QUESTIONS = {
  recommend: "A list for the user",
  related: "Items like the item",
  together: "Bought together with the item",
  alternatives: "Alternatives to the item",
  predict: "A prediction for the user and the item",
};
const SIMILAR_KINDS = { together: "SIMILAR_KIND_BOUGHT_TOGETHER", alternatives: "SIMILAR_KIND_ALTERNATIVES" };

function reasonsOf({ reasons = {}, explored }, titles) {
  const { ledBy = [], tags = [], words = [], boost } = reasons;
  return [
    reasons.pinned && "pinned", boost && `boosted by ${short(boost)}`,
    reasons.replacesCapped && "in place of a capped item", explored && "exploring",
    ledBy.length && `goes with ${ledBy.map((each) => titles.get(itemOf(each))).join(", ")}`,
    tags.length && `tagged ${tags.join(", ")}`, words.length && `title has ${words.join(", ")}`,
    reasons.inHistory && "seen before", reasons.trending && "trending", reasons.filler && "best of the rest",
  ].filter(Boolean).join("; ");
}

// Makes a call for a list, and shows it.
export async function listOf({ name, model: { config } }, method, request) {
  const reply = await predictions(method, { model: name, withTitles: true, ...request });
  const titles = await titlesOf(name, reply.items.flatMap((each) => each.reasons?.ledBy ?? []));
  const hasReasons = reply.items.some((each) => each.reasons);
  const rows = reply.items.map((each, at) => [
    [`${at + 1}. `, link(addressOf(name, "items", { id: itemOf(each) }), each.title || itemOf(each))],
    ...(hasReasons ? [reasonsOf(each, titles)] : []), short(each.value)]);
  return [
    reply.model && reply.model !== name && note(`The model ${reply.model} answered${reply.bestSellers ? ", with its best-sellers" : ""}.`),
    reply.unknownUser && userOf(request.cell) && note(`The model knows nothing of this user, so this ${ranks(config) ? "goes by what is trending" : "is its baseline alone"}.`),
    reply.unknownItem && note("The model knows nothing of this item."),
    table(["Item", ...(hasReasons ? ["Why"] : []), ranks(config) ? "#Score" : "#Prediction"], rows,
      "The list is empty: no item is on offer, or none passes the rules."),
  ];
}

export function cellFor(config, { user, slice }) {
  if (!user && !ranks(config)) throw new Error("Give a user: this model predicts values for one.");
  return { ...sliceFor(config, slice), ...(user && idFor(config, "user", user)) };
}

async function answer(context) {
  const { name, model: { config }, query: { ask = "recommend", user, item, slice, tags = "", placement } } = context;
  const where = `${placement ? `, at ${placement}` : ""}${slice ? `, in slice ${slice}` : ""}`;
  const request = { placement, filter: { all: listIn(tags) } };
  if (ask === "recommend") {
    return card(`A list for ${user || "a stranger"}${where}`, await listOf(
      context, "Recommend", { ...request, cell: cellFor(config, { user, slice }), explain: ranks(config) }));
  }
  if (!item) throw new Error("Give an item.");
  if (ask !== "predict") {
    return card(`${QUESTIONS[ask].replace("the item", () => item)}${where}`, await listOf(context, "SimilarItems", {
      ...request, ...idFor(config, "item", item), kind: SIMILAR_KINDS[ask],
      ...(user && placement && idFor(config, "user", user)) }));
  }
  if (!user) throw new Error("Give a user.");
  const reply = await predictions("Predict", {
    model: name, cell: { ...cellFor(config, { user, slice }), ...idFor(config, "item", item) } });
  return card(`A prediction for ${user} and ${item}${slice ? `, in slice ${slice}` : ""}`,
    h("p", { class: "verdict" }, short(reply.value)),
    (reply.unknownUser || reply.unknownItem) && note(`The model knows nothing of this ${reply.unknownUser ? "user" : "item"}.`));
}

// `all` has those with rules, and those that have only been reported. If the name is split, `arms`
// has its models.
export async function placementsOf(name) {
  const [{ placements }, results] = await Promise.all([
    catalog("ListPlacements", { model: name }), models("GetResults", { model: name })]);
  const reported = results.models.flatMap((each) => each.placements).map(({ placement }) => [placement, undefined]);
  return {
    all: new Map([...reported, ...placements.map((each) => [each.name, each])]),
    arms: (results.experiment || results.models.length > 1) && results.models.map(({ model }) => model),
  };
}

export function armsCard(models, placement) {
  return card("Rules", note("This alias has arms, and each model has rules of its own."),
    models.map((model) => h("p", {}, link(addressOf(model, "placements", { name: placement }), `The rules of ${model}`))));
}

export async function tryOut(context) {
  const { name, model: { config }, query } = context;
  if (!Object.hasOwn(QUESTIONS, query.ask ?? "")) delete query.ask;
  const waits = Object.keys(query).length === 0 && !ranks(config);
  const [{ all: placements, arms }, shown] = await Promise.all([
    placementsOf(name), !waits && answer(context).catch((error) => card("No answer", problem(error.message)))]);
  const names = [...new Set([...placements.keys(), query.placement ?? ""])].map((each) => [each, each || "none"]);
  const questions = Object.entries(QUESTIONS).filter(([ask]) => ranks(config) || !SIMILAR_KINDS[ask]);
  return [
    card("Ask", form((fields) => go(addressOf(name, "try", fields)),
      choice("Question", "ask", query.ask, Object.fromEntries(questions)),
      field("User", "user", query.user), field("Item", "item", query.item),
      sliceHint(config) && field("Slice", "slice", query.slice, sliceHint(config)),
      field("Only with these tags", "tags", query.tags),
      choice("Placement", "placement", query.placement ?? "", Object.fromEntries(names)),
      h("button", {}, "Ask"))),
    shown,
    query.placement && (arms ? armsCard(arms, query.placement) : card(`The rules of ${query.placement}`,
      h("p", {}, rulesInWords(placements.get(query.placement))),
      h("p", {}, link(addressOf(name, "placements", { name: query.placement, user: query.user }), "Edit them")))),
  ];
}
