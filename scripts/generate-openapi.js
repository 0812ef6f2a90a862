// Prints the OpenAPI description of the protos' unary calls, which is kept in proto/openapi.json.
import { execFileSync } from "node:child_process";

// The numbers of descriptor.proto's fields, by which a comment is placed.
const [MESSAGES, ENUMS, SERVICES, MEMBERS] = [4, 5, 6, 2];
const WELL_KNOWN = {
  ".google.protobuf.Timestamp": { type: "string", format: "date-time" },
  ".google.protobuf.Duration": { type: "string", pattern: "^-?[0-9.]+s$" },
};
const SCALARS = {
  TYPE_BOOL: { type: "boolean" },
  TYPE_BYTES: { type: "string", format: "byte" },
  TYPE_DOUBLE: { type: "number" },
  TYPE_INT32: { type: "integer", format: "int32" },
  TYPE_STRING: { type: "string" },
};

const image = JSON.parse(execFileSync("npx", ["buf", "build", "proto", "-o", "-#format=json"], { maxBuffer: Infinity }));
const files = image.file.filter((file) => file.package === "oteg.v1");
const shortName = (name) => name.slice(".oteg.v1.".length);

function commentAt(file, ...path) {
  const found = file.sourceCodeInfo.location.find((each) => String(each.path) === String(path));
  return found.leadingComments.trim().replace(/\s+/g, " ");
}

const types = new Map(files.flatMap((file) => [[MESSAGES, file.messageType], [ENUMS, file.enumType]].flatMap(
  ([kind, all = []]) => all.map((type, at) => [type.name, { type, comment: (...path) => commentAt(file, kind, at, ...path) }]))));
const schemas = {};

// In a request every field may be left out, and a 64-bit integer may be a number. In a reply only the
// fields with presence may be, and such an integer is a string. So a message has a schema for each.
function reference(name, isInput) {
  const { type, comment } = types.get(name);
  const key = !isInput || type.value || name.endsWith("Request") ? name : `${name}Input`;
  if (type.value) {
    const meanings = type.value.map((value, at) => `${value.name}: ${comment(MEMBERS, at)}`);
    schemas[key] = { description: [comment(), ...meanings].join("\n"), type: "string", enum: type.value.map((value) => value.name) };
  } else if (!schemas[key]) {
    const schema = schemas[key] = { description: comment(), type: "object", properties: {} };
    const fields = type.field ?? [];
    fields.forEach((field, at) => {
      schema.properties[field.jsonName] = { description: comment(MEMBERS, at), ...fieldSchema(type, field, isInput) };
    });
    const isAlwaysSent = (field) => field.label === "LABEL_REPEATED" || (field.type !== "TYPE_MESSAGE" && !("oneofIndex" in field));
    if (!isInput && fields.some(isAlwaysSent)) schema.required = fields.filter(isAlwaysSent).map((field) => field.jsonName);
  }
  return { $ref: `#/components/schemas/${key}` };
}

function valueSchema({ type, typeName }, isInput) {
  if (typeName) return WELL_KNOWN[typeName] ?? reference(shortName(typeName), isInput);
  if (/^TYPE_U?INT64$/.test(type)) return { type: isInput ? ["integer", "string"] : "string", format: "int64" };
  if (SCALARS[type]) return SCALARS[type];
  throw new Error(`${type} has no schema yet`);
}

function fieldSchema(message, field, isInput) {
  const entry = message.nestedType?.find(({ name }) => field.typeName === `.oteg.v1.${message.name}.${name}`);
  if (entry) return { type: "object", additionalProperties: valueSchema(entry.field[1], isInput) };
  return field.label === "LABEL_REPEATED" ? { type: "array", items: valueSchema(field, isInput) } : valueSchema(field, isInput);
}

const json = (schema) => ({ "application/json": { schema } });
const paths = {};
for (const file of files) {
  (file.service ?? []).forEach((service, number) => service.method.forEach((method, at) => {
    if (method.clientStreaming || method.serverStreaming) return;
    paths[`/oteg.v1.${service.name}/${method.name}`] = { post: {
      operationId: method.name,
      tags: [service.name],
      description: commentAt(file, SERVICES, number, MEMBERS, at),
      requestBody: { required: true, content: json(reference(shortName(method.inputType), true)) },
      responses: {
        200: { description: "The reply.", content: json(reference(shortName(method.outputType), false)) },
        default: { description: "A refusal.", content: json({ $ref: "#/components/schemas/Refusal" }) },
      },
    } };
  }));
}
const object = (properties) => ({ type: "object", properties, required: Object.keys(properties) });
schemas.Refusal = object({ error: object({ code: { type: "string" }, message: { type: "string" } }) });

const line = ([key, value]) => `${JSON.stringify(key)}: ${JSON.stringify(value)}`;
const lines = (entries) => Object.entries(entries).map(line).join(",\n");
console.log(`{${lines({
  openapi: "3.1.0",
  info: { title: "oteg", version: "v1", description: "Generated from proto/oteg/v1. Streams need gRPC." },
  security: [{}, { apiKey: [] }],
})},
"paths": {\n${lines(paths)}},
"components": {"securitySchemes": {"apiKey": {"type": "http", "scheme": "bearer"}}, "schemas": {\n${lines(schemas)}}}}`);
