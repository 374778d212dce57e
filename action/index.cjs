// Only an action is given the cache service's address and token, so this hands them on to the job's later steps.
const { appendFileSync } = require("node:fs");

const { ACTIONS_RESULTS_URL: url, ACTIONS_RUNTIME_TOKEN: token, ACTIONS_CACHE_MODE: mode, GITHUB_ENV: file } = process.env;

if (!url || !token || !file || mode === "none" || /[\r\n]/.test(url + token)) {
  console.log("::warning::This job has no Actions cache, so rage runs without it.");
} else {
  const lines = [`RAGE_CACHE_REMOTE=actions+${url}`, `RAGE_CACHE_TOKEN=${token}`];
  if (mode === "read" || process.env["INPUT_READ-ONLY"] === "true") lines.push("RAGE_CACHE_REMOTE_READ_ONLY=1");
  if (mode === "write-only") lines.push("RAGE_CACHE_REMOTE_WRITE_ONLY=1");
  console.log(`::add-mask::${token}`);
  appendFileSync(file, `${lines.join("\n")}\n`);
}
