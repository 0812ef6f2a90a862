// A user's program, on the installed package. Its server is down when it starts.
import { Client, OtegError, type Schemas } from "oteg";

export async function main(url: string): Promise<unknown[]> {
  const client = new Client({ url, apiKey: "secret", timeoutMilliseconds: 60_000 });
  const learnt = await client.feedback("shop", { cell: { user: "ann", item: "tea" } });
  await client.batchFeedback("shop", [{ cell: { user: "ann", item: "jam" }, type: "buy", amount: 3 }]);
  await client.call("CatalogService/SetItems", { model: "shop", items: [{ item: "jam", title: "Jam", numbers: { price: 3 } }] });
  const list = await client.recommend({
    model: "shop", placement: "home", withTitles: true, filter: { numbers: [{ name: "price", below: 5 }] } });
  const first: Schemas["ScoredItem"] = list.items[0];
  await client.reportList({ model: "shop", listId: list.listId, items: [{ item: first.item }] });
  const { models } = await client.call("ModelService/GetResults", { model: "shop" });
  const codeOf = (call: Promise<unknown>) => call.catch((error) => error instanceof OtegError && error.code);
  return [
    learnt.step, first.title, models[0].placements[0].total?.lists,
    await codeOf(client.predict({ model: "absent", cell: { i: 1, j: "2" } })),
    await codeOf(client.feedback("shop", { cell: { user: "ann", item: "tea" }, value: NaN })),
    await codeOf(new Client({ url }).similarItems({ model: "shop", item: "tea" })),
    await codeOf(new Client({ url: "localhost:8080" }).predict({ model: "shop" })),
    // @ts-expect-error A field that does not exist.
    await codeOf(client.recommend({ model: "shop", colour: 3 })),
  ];
}
