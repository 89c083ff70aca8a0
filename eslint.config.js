// The pages' scripts are plain ones, which share their top-level names.
const fs = require("node:fs");
const js = require("@eslint/js");
const globals = require("globals");

const STATIC = "runtime/nextop/board/static";
const AS_THEY_WERE = ["badge", "common", "gantt-input", "gantt-paint", "load-table", "offline", "plots", "pages/load", "pages/orders", "pages/results"];
const DECLARATION = /^(?:(?:async )?function|class|const|let) (\w+|\[[^\]]+\])/gm;

const scripts = fs.readdirSync(STATIC, { recursive: true }).filter((name) => name.endsWith(".js"));
const declared = scripts.flatMap((name) => [...fs.readFileSync(`${STATIC}/${name}`, "utf8").matchAll(DECLARATION)]);
const shared = Object.fromEntries(declared.flatMap(([, names]) => names.match(/\w+/g)).map((name) => [name, "writable"]));

module.exports = [
  { ignores: ["*", "!runtime", ...AS_THEY_WERE.map((name) => `${STATIC}/${name}.js`)] },
  {
    files: [`${STATIC}/**/*.js`],
    languageOptions: { sourceType: "script", globals: { ...globals.browser, ...shared } },
    rules: {
      ...js.configs.recommended.rules,
      "no-redeclare": ["error", { builtinGlobals: false }],
      "no-unused-vars": ["error", { vars: "local", argsIgnorePattern: "^_$", ignoreRestSiblings: true }],
    },
  },
];
