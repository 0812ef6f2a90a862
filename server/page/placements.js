// A model's placements, and the editing of one. The edits that are being tried are in the address.
import { catalog } from "./api.js";
import { addressOf, card, field, form, go, h, link, note, problem, table } from "./dom.js";
import { armsCard, cellFor, listOf, placementsOf } from "./lists.js";
import { ruleFields, rulesIn, rulesInWords } from "./rules.js";
import { ranks } from "./words.js";

// The rules go in the request, since those of a placement would be added to them.
async function listUnder(context, title, { count, filter, exclude, rules } = {}) {
  const { config } = context.model;
  try {
    const request = { count, filter, exclude, rules, cell: cellFor(config, context.query), explain: ranks(config) };
    return card(`${title}, for ${context.query.user || "a stranger"}`, await listOf(context, "Recommend", request));
  } catch (error) {
    return card(title, problem(error.message));
  }
}

async function editor(context, saved) {
  const { name: model, model: { config }, query: { name, user, draft: fields } } = context;
  const draft = fields && rulesIn(Object.fromEntries(new URLSearchParams(fields)), config);
  const submit = async (values, action) => {
    const edited = rulesIn(values, config);
    const here = { name, user: values.user };
    if (action !== "save") {
      const filled = Object.entries(values).filter(([key, text]) => text || key === "count");
      return go(addressOf(model, "placements", { ...here, draft: new URLSearchParams(filled).toString() }));
    }
    const address = location.hash;
    const { revision } = await catalog("SetPlacements", { model, placements: [{ name, ...edited }] });
    return location.hash === address && go(addressOf(model, "placements", { ...here, saved: revision }));
  };
  const lists = await Promise.all([
    listUnder(context, "With the saved rules", saved), draft && listUnder(context, "With your edits", draft)]);
  return [
    card(`The rules of ${name}`,
      form(submit, ruleFields(draft || saved), field("Try them for this user", "user", user),
        h("button", { value: "preview" }, "Preview"), h("button", { value: "save" }, "Save")),
      h("p", { role: "status", class: "verdict" }, draft ? `Not saved yet: ${rulesInWords(draft)}`
        : `${context.query.saved ? "Saved. " : ""}${rulesInWords(saved)}`),
      note("Empty a rule's fields to remove it. Saving needs an admin key, and takes effect at once.")),
    h("div", { class: draft && "pair" }, lists),
    note("These lists are in the usual order. At the placement, its click model may reorder them."),
  ];
}

export async function placements(context) {
  const { name: model, query } = context;
  const { all, arms } = await placementsOf(model);
  if (arms) return armsCard(arms, query.name);
  if (query.name) return editor(context, all.get(query.name));
  return [
    card("Placements", table(["Placement", "Rules"], [...all].map(([name, rules]) => [
      link(addressOf(model, "placements", { name }), name), rulesInWords(rules)]), "There are none yet.")),
    card("Add one", form((fields) => go(addressOf(model, "placements", fields)),
      field("Its name", "name", "", "home"), h("button", {}, "Edit"))),
  ];
}
