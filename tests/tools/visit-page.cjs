// Serves page.html, opens it in Chromium, and prints its title.
const { readFileSync } = require("node:fs");
const { createServer } = require("node:http");
const { chromium } = require("playwright-core");

const server = createServer((_, response) => response.setHeader("content-type", "text/html").end(readFileSync("page.html")));
server.listen(0, "127.0.0.1", async () => {
  // Chromium would otherwise look up its maker's hosts, which is talk with a name server.
  const args = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  const browser = await chromium.launch({ executablePath: process.argv[2], args });
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  console.log(await page.title());
  await browser.close();
  server.close();
});
