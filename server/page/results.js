// What came of the lists that were shown.
import { models } from "./api.js";
import { chart } from "./chart.js";
import { addressOf, card, h, link, note, table } from "./dom.js";
import { count, date, money, percent } from "./words.js";

const ORDERINGS = {
  ORDERING_USUAL: "the usual order",
  ORDERING_CLICK_MODEL: "its click model",
  ORDERING_FALLBACK: "the usual order, since its click model did worse",
  ORDERING_BEST_SELLERS: "best-sellers",
};
const SHOWN_PLACES = 10;
const LARGEST_LIFT = 10;

const labelOf = ({ placement, ordering }) => (
  ordering === "ORDERING_BEST_SELLERS" ? `${placement}, best-sellers` : placement);

function experimentCard({ startTime, verdict, arms }) {
  const signed = (share) => (share < LARGEST_LIFT ? `${share > 0 ? "+" : ""}${percent(share)}` : "over +1000%");
  const liftText = (lift, at) => (lift ? h("span", {}, signed(lift.estimate), h("br"), `(${signed(lift.low)} to ${signed(lift.high)})`)
    : at === 0 ? "the control" : "too soon");
  return card(`The experiment, since ${date(startTime)}`,
    h("p", { class: "verdict" }, verdict),
    table(["Arm", "#Users", "#Lists", "#Clicks", "#Lift in clicks", "#Money", "#Lift in money"],
      arms.map(({ arm, lists, clicks, amount, clickLift, amountLift }, at) => [
        `${arm.model}${arm.bestSellers ? "'s best-sellers" : ""}`, percent(arm.share), count(lists), count(clicks),
        liftText(clickLift, at), money(amount), liftText(amountLift, at)])),
    note("In brackets is a 95% interval, which holds however often you look."));
}

function rateChart(placements, byHour) {
  const period = byHour ? 3_600_000 : 86_400_000;
  const format = { timeZone: "UTC", ...(byHour ? { weekday: "short", hour: "2-digit" } : { day: "numeric", month: "short" }) };
  const marks = (first, last, most) => {
    const step = period * Math.max(1, Math.ceil((last - first) / period / most));
    return Array.from({ length: most + 1 }, (_, at) => first + at * step)
      .map((time) => [time, new Date(time).toLocaleString("en-GB", format)]);
  };
  const series = placements.map((each) => ({
    label: labelOf(each),
    points: each.periods.filter(({ impressions }) => impressions > 0)
      .map(({ startTime, clickThroughRate }) => [Date.parse(startTime), clickThroughRate]),
  }));
  return chart({ title: "Click-through rate", series, marks, axis: "UTC", levelText: percent });
}

function modelCards(name, { model, placements }, byHour) {
  const totals = table(
    ["Placement", "Ordered by", "#Lists", "#Clicks", "#Click-through", "#Purchases", "#Money", "#Catalogue shown"],
    placements.map((each) => [
      link(addressOf(name, "try", { placement: each.placement }), each.placement), ORDERINGS[each.ordering],
      count(each.total.lists), count(each.total.clicks), percent(each.total.clickThroughRate),
      count(each.total.purchases), money(each.total.amount), percent(each.total.catalogShare)]),
    "No list has been reported yet. Ask for lists with a placement, and report those that are shown.");
  if (placements.length === 0) return card(`Placements of ${model}`, totals);
  const places = Math.min(SHOWN_PLACES, Math.max(...placements.map(({ total }) => total.places.length)));
  const numbers = Array.from({ length: places }, (_, at) => at);
  return [
    card(`Placements of ${model}`, totals),
    card(`Click-through rate of ${model}: higher is better`, rateChart(placements, byHour)),
    card("The same, by place in the list", table(["Placement", ...numbers.map((at) => `#${at + 1}`)],
      placements.map((each) => [labelOf(each), ...numbers.map(
        (at) => each.total.places[at] && percent(each.total.places[at].clickThroughRate))]))),
  ];
}

export async function results({ name, query }) {
  const byHour = query.by === "hour";
  const reply = await models("GetResults", { model: name, byHour });
  return [
    h("p", { class: "note" }, byHour ? "By hour, for up to two weeks. " : "By day, for up to 400 days. ",
      link(addressOf(name, "results", { by: byHour ? "" : "hour" }), byHour ? "Show by day" : "Show by hour")),
    reply.experiment && experimentCard(reply.experiment),
    reply.models.map((each) => modelCards(name, each, byHour)),
  ];
}
