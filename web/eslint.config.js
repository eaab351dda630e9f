// Run from the repository's root. unchecked.json lists the files that are older than the checks.

import js from "@eslint/js";
import globals from "globals";

import unchecked from "./unchecked.json" with { type: "json" };

export default [
  { ignores: [...unchecked, ".venv/", "build/", "dist/", "capturectl/static/"] },
  { ignores: ["tests/engines/public/"] }, // Godot's runtime, which its npm package copies there
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" },
  },
  { files: ["**/*.worklet.js"], languageOptions: { globals: globals.audioWorklet } },
  {
    files: ["web/*.{js,mjs}", "{examples,tests,tools}/**"],
    languageOptions: { globals: globals.node },
  },
];
