// A placement's rules: in words, and to and from the fields of a form.
import { field, h, tick } from "./dom.js";
import { idFor, itemOf, listIn, listText, numberIn, spanIn, spanText } from "./words.js";

const SIGNS = { atLeast: ">=", atMost: "<=", above: ">", below: "<" };

function rangeTexts(ranges) {
  return ranges.flatMap((range) => {
    const bounds = Object.keys(SIGNS).filter((bound) => bound in range);
    return bounds.length ? bounds.map((bound) => `${range.name} ${SIGNS[bound]} ${range[bound]}`) : [`${range.name} is set`];
  });
}

// Two bounds on one number make one range.
function rangesIn(text) {
  const ranges = [];
  for (const each of listIn(text)) {
    const [, name, sign, value] = each.match(/^([^<>=!]+?)\s*(?:([<>]=?|=)([^<>=]*)| is set)$/) ?? [];
    if (!name) throw new Error(`"${each}" is not one comparison. Write them like this: price > 3, price <= 5.5`);
    const bounds = sign === "=" ? ["atLeast", "atMost"] : Object.keys(SIGNS).filter((bound) => SIGNS[bound] === sign);
    const last = ranges.at(-1);
    if (last?.name !== name || bounds.some((bound) => bound in last)) ranges.push({ name });
    for (const bound of bounds) ranges.at(-1)[bound] = numberIn(value.trim(), `The bound on ${name}`);
  }
  return ranges;
}

function filterInWords({ all = [], any = [], none = [], numbers = [], catalogued } = {}) {
  return [
    catalogued && "in the catalogue", all.length && `with ${all.join(" and ")}`, any.length && `with ${any.join(" or ")}`,
    none.length && `without ${none.join(" or ")}`, numbers.length && `with ${rangeTexts(numbers).join(" and ")}`,
  ].filter(Boolean).join(", ");
}

export function rulesInWords({ count, filter, exclude = [], rules = {} } = {}) {
  const { boosts = [], pins = [], caps = [], exclusions = [] } = rules;
  return [
    count && `It has ${count} items.`,
    filterInWords(filter) && `Only items ${filterInWords(filter)}.`,
    exclude.length && `Never ${exclude.map(itemOf).join(", ")}.`,
    ...boosts.map(({ filter: which, factor, number, power }) => `${`Items ${filterInWords(which)}`.trim()} count ${
      [factor, number && `${number}^${power ?? 1}`].filter(Boolean).join(" x ") || 1} times.`),
    ...pins.map((pin) => `Place ${pin.place} has ${itemOf(pin)}.`),
    ...caps.map(({ family, most }) => `At most ${most} with any one "${family}" tag.`),
    ...exclusions.map(({ types, within, shown }) => `Nothing that the user ${
      shown ? "was shown" : types.length ? `has an event ${types.map((each) => `"${each}"`).join(" or ")} on` : "engaged with"}${
      within ? ` in the last ${spanText(within)}` : ""}.`),
  ].filter(Boolean).join(" ") || "It has no rules.";
}

// Each part has `fields(name, value)`, where name(x) is the name of its field x, and
// `read(text, config)`, where text(x) is what that field holds.
const FILTER = {
  fields: (name, { all, any, none, numbers = [], catalogued } = {}) => [
    field("With all of these tags", name("all"), listText(all)), field("With any of these", name("any"), listText(any)),
    field("With none of these", name("none"), listText(none)),
    field("Numbers, like price < 20", name("numbers"), listText(rangeTexts(numbers))),
    tick("In the catalogue", name("catalogued"), catalogued)],
  read: (text) => ({
    all: listIn(text("all")), any: listIn(text("any")), none: listIn(text("none")),
    numbers: rangesIn(text("numbers")), catalogued: Boolean(text("catalogued")) }),
};
const optional = (text, name) => (text ? numberIn(text, name) : undefined);
const RULES = {
  boosts: {
    title: "Boost",
    fields: (name, boost) => [
      FILTER.fields(name, boost.filter), field("Multiply their chance by", name("factor"), boost.factor),
      field("And by this number of theirs", name("number"), boost.number), field("To the power", name("power"), boost.power)],
    read: (text) => ({
      filter: FILTER.read(text), number: text("number"), power: optional(text("power"), "A boost's power"),
      factor: (text("number") ? optional : numberIn)(text("factor"), "A boost's factor") }),
  },
  pins: {
    title: "Pin",
    fields: (name, pin) => [field("Item", name("item"), itemOf(pin)), field("At place", name("place"), pin.place)],
    read: (text, config) => ({ ...idFor(config, "item", text("item")), place: numberIn(text("place"), "A pin's place", true) }),
  },
  caps: {
    title: "Cap",
    fields: (name, cap) => [field("Family of tags, like brand:", name("family"), cap.family), field("At most", name("most"), cap.most)],
    read: (text) => ({ family: text("family"), most: numberIn(text("most"), "A cap's limit", true) }),
  },
  exclusions: {
    title: "Exclusion",
    fields: (name, { types, within, shown }) => [
      field("Types of event, or * for any", name("types"), types?.length === 0 && !shown ? "*" : listText(types)),
      tick("What was shown", name("shown"), shown), field("Within, like 30d", name("within"), spanText(within))],
    read: (text) => ({
      types: text("types") === "*" ? [] : listIn(text("types")), shown: Boolean(text("shown")),
      within: text("within") ? spanIn(text("within")) : undefined }),
  },
};

// Each kind of rule has a blank one after those that there are.
export function ruleFields({ count, filter, exclude = [], rules = {} } = {}) {
  const group = (title, fields) => h("fieldset", {}, h("legend", {}, title), fields);
  return [
    group("Items", [
      field("How many", "count", count || "", "10"), FILTER.fields((name) => `filter.${name}`, filter),
      field("Never these", "exclude", listText(exclude.map(itemOf)))]),
    Object.entries(RULES).map(([kind, { title, fields }]) => [...rules[kind] ?? [], undefined].map((rule, at) => group(
      rule ? `${title} ${at + 1}` : `A new ${title.toLowerCase()}`, fields((name) => `${kind}.${at}.${name}`, rule ?? {})))),
  ];
}

// A rule whose fields are all empty is left out.
export function rulesIn(values, config) {
  const under = (prefix) => (name) => (values[`${prefix}.${name}`] ?? "").trim();
  const filled = Object.keys(values).filter((name) => values[name].trim());
  const rules = Object.entries(RULES).map(([kind, { read }]) => {
    const prefixes = new Set(filled.filter((name) => name.startsWith(`${kind}.`)).map((name) => name.replace(/\.\w+$/, "")));
    return [kind, [...prefixes].map((prefix) => read(under(prefix), config))];
  });
  return {
    count: values.count ? numberIn(values.count, "The count", true) : 0,
    filter: FILTER.read(under("filter")),
    exclude: listIn(values.exclude ?? "").map((item) => idFor(config, "item", item)),
    rules: Object.fromEntries(rules),
  };
}
