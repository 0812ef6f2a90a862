// Calls to the server. Each failure is an Error whose message is for people.
const KEY = "oteg-key";
const TIMEOUT_MILLISECONDS = 20_000;

export const setKey = (key) => sessionStorage.setItem(KEY, key);

const failure = (message, status) => Object.assign(new Error(message), { status });

// The reply's text. The failure's `status` is 0 if oteg itself has not answered.
export async function send(path, body, timeout = TIMEOUT_MILLISECONDS) {
  const key = sessionStorage.getItem(KEY) ?? "";
  if (/[^ -~]/.test(key)) throw failure("This API key has characters that no key has.", 401);
  let response;
  let text;
  try {
    response = await fetch(path, {
      method: body ? "POST" : "GET",
      headers: { "Content-Type": "application/json", Authorization: `Bearer ${key}` },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(timeout),
    });
    text = await response.text();
  } catch (error) {
    throw failure(error instanceof TypeError ? "The server does not answer."
      : `The server has not answered for ${timeout / 1000} seconds.`, 0);
  }
  const { ok, status, headers } = response;
  const isJson = headers.get("Content-Type")?.startsWith("application/json");
  if (ok && (isJson || !body)) return text;
  if (!isJson || !text.includes('"message"')) {
    throw failure(`Something between here and oteg answered in its place, with status ${status}.`, 0);
  }
  if (status === 401) throw failure(key ? "The server does not know this API key." : "This server needs an API key.", 401);
  const message = JSON.parse(text).error?.message ?? `The call was refused, with status ${status}`;
  throw failure(status === 403 ? `Your API key may not do this: ${message}.` : `${message}.`, status);
}

const service = (name) => async (method, request, timeout) => (
  JSON.parse(await send(`oteg.v1.${name}/${method}`, request, timeout)));
export const models = service("ModelService");
export const catalog = service("CatalogService");
export const predictions = service("PredictionService");
