// Teaches a model three ratings, and asks it what to show. Needs @grpc/grpc-js and
// @grpc/proto-loader: run `npm ci` in the repository's root, then `node examples/node/recommend.js`.
import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";

import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const definition = protoLoader.loadSync(
  ["oteg/v1/model_service.proto", "oteg/v1/prediction_service.proto"],
  { includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))], longs: Number, defaults: true });
const { ModelService, PredictionService } = grpc.loadPackageDefinition(definition).oteg.v1;

const address = process.env.OTEG_SERVER ?? "127.0.0.1:50051";
const credentials = grpc.credentials.createInsecure(); // For TLS: createSsl(caPem).
const models = new ModelService(address, credentials);
const predictions = new PredictionService(address, credentials);

function call(service, method, request) {
  const metadata = new grpc.Metadata();
  if (process.env.OTEG_API_KEY) metadata.set("authorization", `Bearer ${process.env.OTEG_API_KEY}`);
  return new Promise((resolve, reject) => {
    service[method](request, metadata, { deadline: Date.now() + 10_000 },
      (error, response) => (error ? reject(error) : resolve(response)));
  });
}

const model = "cafe";
await call(models, "CreateModel", { model }).catch((error) => {
  if (error.code !== grpc.status.ALREADY_EXISTS) throw error;
});

// With a request id, an event can be sent again after a failure and is still learnt once.
const events = Object.entries({ cocoa: 3, tea: 5, coffee: 1 }).map(([item, value]) => (
  { cell: { user: "ann", item }, value, requestId: randomUUID() }));
await call(predictions, "BatchFeedback", { model, events });

const { items } = await call(predictions, "Recommend", { model, cell: { user: "ann" }, count: 3 });
for (const { item, value } of items) console.log(item, value.toFixed(2));
models.close();
predictions.close();
