// What the server has, and whether it answers at all.
import { models, send } from "./api.js";

const TIMEOUT_MILLISECONDS = 4000;
const SERVED = /^oteg_calls_total\{.*(?:Predict|Recommend|SimilarItems|Feedback)".* (\S+)$/gm;

let last = null;

async function listModels() {
  const all = [];
  for (let pageToken = ""; ;) {
    const page = await models("ListModels", { pageSize: 1000, pageToken }, TIMEOUT_MILLISECONDS);
    all.push(...page.models);
    pageToken = page.nextPageToken;
    if (!pageToken) return all;
  }
}

// A key that is for some models alone may not read the metrics.
async function countCalls() {
  const metrics = await send("metrics", undefined, TIMEOUT_MILLISECONDS).catch(() => null);
  return metrics === null ? NaN : [...metrics.matchAll(SERVED)].reduce((sum, [, calls]) => sum + Number(calls), 0);
}

// The models and aliases, with rates that are NaN unless two looks in a row saw the count go on. A
// recovery or a restore moves a model's step with no traffic.
export async function takePulse() {
  const before = last;
  last = null;
  const [all, { aliases }, calls] = await Promise.all([
    listModels(), models("ListAliases", {}, TIMEOUT_MILLISECONDS), countCalls()]);
  const time = performance.now() / 1000;
  const rateOf = (now, then) => (now >= then ? (now - then) / (time - before.time) : NaN);
  for (const model of all) {
    const old = before?.models.find(({ name }) => name === model.name);
    const goesOn = calls >= before?.calls && [model, old].every((each) => each?.state === "MODEL_STATE_READY");
    const isServing = goesOn && calls !== before.calls;
    model.rate = isServing ? rateOf(Number(model.step), Number(old.step)) : goesOn ? 0 : NaN;
  }
  last = { time, models: all, aliases, calls, callRate: rateOf(calls, before?.calls) };
  return last;
}
