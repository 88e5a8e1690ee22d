// Undefined names are left to tsc, which knows the browser's globals.
const rules = [
  "array-callback-return", "eqeqeq", "no-constant-binary-expression", "no-dupe-keys", "no-empty", "no-eval",
  "no-fallthrough", "no-implied-eval", "no-self-compare", "no-unreachable", "no-unsafe-finally",
  "no-unsafe-optional-chaining", "no-unused-private-class-members", "no-unused-vars", "no-useless-assignment",
  "no-var", "prefer-const",
];

export default [
  {
    rules: {
      ...Object.fromEntries(rules.map((rule) => [rule, "error"])),
      "no-restricted-properties": ["error", ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property }))],
    },
  },
];
