// ESLint's recommended rules, for the scripts of the pages and the reports.
module.exports = [
  require("@eslint/js").configs.recommended,
  // Only an audio worklet has `sampleRate`, so a page may use that name.
  { languageOptions: { sourceType: "script", globals: { ...require("globals").browser, sampleRate: "off" } } },
  { files: ["client/web/**", "**/*.mjs"], languageOptions: { sourceType: "module" } },
];
