import type { components, paths } from "./schema.js";

/** Every message, such as Schemas["ScoredItem"]. Those that go in requests end in Request or Input. */
export type Schemas = components["schemas"];
/** Such as "CatalogService/SetItems". */
export type Method = { [Path in keyof paths]: Path extends `/oteg.v1.${infer Name}` ? Name : never }[keyof paths];
type Operation<M extends Method> = paths[`/oteg.v1.${M}`]["post"];
export type Request<M extends Method> = Operation<M>["requestBody"]["content"]["application/json"];
export type Reply<M extends Method> = Operation<M>["responses"][200]["content"]["application/json"];

export interface Options {
  /** Where the server's --http-listen is. */
  url?: string;
  apiKey?: string;
  /** For the whole of a call, with its retries. 10,000 by default. */
  timeoutMilliseconds?: number;
}

/** `code` is gRPC's, such as "NOT_FOUND". With no answer it is "UNAVAILABLE" or "DEADLINE_EXCEEDED". */
export class OtegError extends Error {
  constructor(readonly code: string, message: string) {
    super(`${code}: ${message}`);
  }
}

const LONGEST_PAUSE_MILLISECONDS = 500;

// Node 18 has no global crypto.
const newRequestId = (): string => [0, 0, 0].map(() => Math.random().toString(36).slice(2)).join("");
const withRequestId = (event: Schemas["EventInput"]): Schemas["EventInput"] => (
  { ...event, requestId: event.requestId || newRequestId() });

// JSON.stringify would write null, and so an event would lose its value without a word.
function refuseNonFinite(key: string, value: unknown): unknown {
  if (typeof value !== "number" || Number.isFinite(value)) return value;
  throw new OtegError("INVALID_ARGUMENT", `${key} = ${value}: must be finite`);
}

/** The named calls are retried while the server is unavailable, and each event is learnt once. */
export class Client {
  constructor(private readonly options: Options = {}) {}

  /** Any call that is not a stream. It is sent once. */
  async call<M extends Method>(method: M, request: Request<M>, signal = this.deadline()): Promise<Reply<M>> {
    const { url = "http://127.0.0.1:8080", apiKey } = this.options;
    if (!/^https?:\/\/./.test(url)) throw new OtegError("INVALID_ARGUMENT", `url = ${url}: must start with http:// or https://`);
    if (/[^ -~]/.test(apiKey ?? "")) throw new OtegError("INVALID_ARGUMENT", "apiKey has characters that no key has");
    const address = `${url.replace(/\/$/, "")}/oteg.v1.${method}`;
    const body = JSON.stringify(request, refuseNonFinite);
    const headers = { "Content-Type": "application/json", ...(apiKey && { Authorization: `Bearer ${apiKey}` }) };
    let response: Response;
    let text: string;
    try {
      response = await fetch(address, { method: "POST", headers, body, signal });
      text = await response.text();
    } catch {
      throw new OtegError(signal.aborted ? "DEADLINE_EXCEEDED" : "UNAVAILABLE", `${url} has not answered`);
    }
    let reply;
    try {
      reply = JSON.parse(text);
    } catch {
      // A proxy has answered.
    }
    if (reply && response.ok) return reply;
    throw reply?.error?.code ? new OtegError(reply.error.code, reply.error.message)
      : new OtegError(response.status >= 502 ? "UNAVAILABLE" : "UNKNOWN", `${url} is not oteg, and answered ${response.status}`);
  }

  predict(request: Schemas["PredictRequest"]): Promise<Schemas["PredictResponse"]> {
    return this.retry("PredictionService/Predict", request);
  }

  recommend(request: Schemas["RecommendRequest"]): Promise<Schemas["RecommendResponse"]> {
    return this.retry("PredictionService/Recommend", request);
  }

  similarItems(request: Schemas["SimilarItemsRequest"]): Promise<Schemas["SimilarItemsResponse"]> {
    return this.retry("PredictionService/SimilarItems", request);
  }

  reportList(request: Schemas["ReportListRequest"]): Promise<Schemas["ReportListResponse"]> {
    return this.retry("PredictionService/ReportList", request);
  }

  feedback(model: string, event: Schemas["EventInput"]): Promise<Schemas["FeedbackResponse"]> {
    return this.retry("PredictionService/Feedback", { model, event: withRequestId(event) });
  }

  batchFeedback(model: string, events: Schemas["EventInput"][]): Promise<Schemas["BatchFeedbackResponse"]> {
    return this.retry("PredictionService/BatchFeedback", { model, events: events.map(withRequestId) });
  }

  private deadline(): AbortSignal {
    return AbortSignal.timeout(this.options.timeoutMilliseconds ?? 10_000);
  }

  private async retry<M extends Method>(method: M, request: Request<M>): Promise<Reply<M>> {
    const signal = this.deadline();
    for (let pause = 10; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MILLISECONDS)) {
      try {
        return await this.call(method, request, signal);
      } catch (error) {
        if (!(error instanceof OtegError && error.code === "UNAVAILABLE")) throw error;
        await new Promise((resolve) => setTimeout(resolve, pause));
        if (signal.aborted) throw error;
      }
    }
  }
}
