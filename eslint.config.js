import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { files: ["server/page/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["examples/node/*.js"], languageOptions: { globals: globals.node } },
];
