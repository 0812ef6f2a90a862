// Items and users.
import { catalog } from "./api.js";
import { addressOf, card, field, form, go, h, link, note, problem, table } from "./dom.js";
import { count, date, idFor, itemOf, short, userOf, word } from "./words.js";

const PAGE_SIZE = 25;
// A search reads the catalogue in pages, and offers to go on after this many.
const PAGES_IN_SEARCH = 20;

const nextPage = (address) => h("p", {}, link(address, "Next page"));
const orProblem = (title, content) => content.catch((error) => card(title, problem(error.message)));

// From each entry's id to its title, or to the id again if it has none.
export async function titlesOf(model, entries) {
  const ids = new Map(entries.map(({ item, j }) => [item ?? j, { item, j }]));
  return new Map(await Promise.all([...ids].map(async ([text, id]) => {
    const found = await catalog("GetItem", { model, ...id }).catch(() => null);
    return [text, found?.item.title || text];
  })));
}

function offerOf({ hidden, expireTime }) {
  if (hidden) return "no, hidden";
  if (!expireTime) return "yes";
  return `${Date.parse(expireTime) > Date.now() ? "until" : "no, expired"} ${date(expireTime)}`;
}

function itemTable(name, items, ifEmpty) {
  return table(["Title", "Id", "Tags and labels", "Numbers", "Offered", "#Events"], items.map((each) => [
    link(addressOf(name, "items", { id: itemOf(each) }), each.title || itemOf(each)), itemOf(each),
    [...each.tags, ...each.labels].join(", "),
    Object.entries(each.numbers).map(([number, value]) => `${number} ${value}`).sort().join(", "),
    offerOf(each), count(each.events),
  ]), ifEmpty);
}

async function oneItem({ name, model, query: { id } }) {
  const { item } = await catalog("GetItem", { model: name, ...idFor(model.config, "item", id) });
  return card(item.title || id, itemTable(name, [item]),
    h("p", {}, link(addressOf(name, "try", { ask: "related", item: id }), "Items like it")));
}

async function someItems({ name, query: { search = "", page = "" } }) {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const matches = (item) => words.every((each) => `${item.title} ${itemOf(item)}`.toLowerCase().includes(each));
  const found = [];
  let pageToken = page;
  for (let pages = 0; pages < PAGES_IN_SEARCH && found.length < PAGE_SIZE; ++pages) {
    const reply = await catalog("ListItems", { model: name, pageSize: search ? 1000 : PAGE_SIZE, pageToken });
    found.push(...reply.items.filter(matches));
    pageToken = reply.nextPageToken;
    if (!pageToken) break;
  }
  return card(search ? `Items with "${search}"` : "Items",
    itemTable(name, found, pageToken ? "There are none in this part of the catalogue." : "There are none."),
    pageToken && nextPage(addressOf(name, "items", { search, page: pageToken })));
}

export async function items(context) {
  const { name, query } = context;
  return [
    card("Find an item", form((fields) => go(addressOf(name, "items", fields)),
      field("Words of its title, or its id", "search", query.search), h("button", {}, "Find"))),
    await orProblem("Items", query.id ? oneItem(context) : someItems(context)),
  ];
}

async function oneUser({ name, model: { config }, query: { id, page } }) {
  const { user, history, nextPageToken } = await catalog(
    "GetUser", { model: name, ...idFor(config, "user", id), pageSize: PAGE_SIZE, pageToken: page });
  const titles = await titlesOf(name, history);
  return card(`The user ${id}`,
    note(`${count(user.seen)} seen, ${count(user.passed)} passed over, ${count(user.disliked)} disliked${
      user.tags.length ? `; tagged ${user.tags.join(", ")}` : ""}.`),
    h("p", {}, link(addressOf(name, "try", { user: id }), "A list for them")),
    table(["Item", "Reaction", "When", "#Weight"], history.map((entry) => [
      link(addressOf(name, "items", { id: itemOf(entry) }), titles.get(itemOf(entry))),
      [word(entry.reaction, "REACTION_"), ...entry.types].join(", ") + (entry.fromList ? ", from a list" : ""),
      date(entry.time), short(entry.weight)]),
    config.historyLength > 0 ? "Their history is empty." : "This model keeps no histories."),
    nextPageToken && nextPage(addressOf(name, "users", { id, page: nextPageToken })));
}

async function someUsers({ name, model: { config }, query: { page } }) {
  const reply = await catalog("ListUsers", { model: name, pageSize: PAGE_SIZE, pageToken: page }).catch((error) => {
    if (error.status !== 403) throw error;
  });
  if (!reply) return note("Only an admin key may list the users.");
  return card("Users",
    !(config.historyLength > 0) && note("This model keeps no histories, so these counts are all 0."),
    table(["User", "Tags", "#Seen", "#Passed over", "#Disliked"], reply.users.map((each) => [
      link(addressOf(name, "users", { id: userOf(each) }), userOf(each)), each.tags.join(", "),
      count(each.seen), count(each.passed), count(each.disliked)]), "There are none."),
    reply.nextPageToken && nextPage(addressOf(name, "users", { page: reply.nextPageToken })));
}

export async function users(context) {
  const { name, query } = context;
  return [
    card("Find a user", form((fields) => go(addressOf(name, "users", fields)),
      field("Their id", "id", query.id), h("button", {}, "Find"))),
    await orProblem(query.id ? `The user ${query.id}` : "Users", query.id ? oneUser(context) : someUsers(context)),
  ];
}
