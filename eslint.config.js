import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default [
  { ignores: ["client/typescript/dist", "client/typescript/src/schema.ts"] },
  js.configs.recommended,
  ...typescript.configs.recommended.map((config) => ({ ...config, files: ["**/*.ts"] })),
  { files: ["server/page/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["examples/node/*.js", "scripts/*.js"], languageOptions: { globals: globals.node } },
];
