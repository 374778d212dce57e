// A rage plugin: a C compiler depends on other packages only through their headers.
import { readFileSync } from "node:fs";
import { join } from "node:path";

/** @typedef {{ method: "describe" } | { method: "abiFingerprint", dir: string, files: string[] }} Request */

/**
 * A header's lines, with comment lines blanked so that line numbers still count.
 * @param {string} file
 * @returns {string[]}
 */
function meaning(file) {
  return readFileSync(file, "utf8")
    .split("\n")
    .map((line) => (line.startsWith("//") ? "" : line));
}

/** @type {Request} */
const request = JSON.parse(readFileSync(0, "utf8"));
const answer =
  request.method === "describe"
    ? { id: "headers", abiConsumers: ["cc"], abiFiles: ["**/*.h"] }
    : { fingerprint: JSON.stringify(request.files.map((file) => [file, meaning(join(request.dir, file))])) };
console.log(JSON.stringify({ version: 1, ...answer }));
