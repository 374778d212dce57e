// Opens a report in Chromium, and prints what a reader would find there.
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

async function main(executablePath, file) {
  const browser = await chromium.launch({ executablePath, args: ["--host-resolver-rules=MAP * ~NOTFOUND"] });
  const page = await browser.newPage();
  let requests = 0;
  page.on("request", () => requests++);
  await page.goto(pathToFileURL(file).href);
  const found = await page.evaluate(() => {
    const all = (selector, within = document) => [...within.querySelectorAll(selector)];
    const drawn = (selector) => all(selector).filter((node) => node.getBoundingClientRect().width > 0).length;
    const task = (article) => [
      article.querySelector(".name").textContent,
      { causes: all("li", article).map((item) => item.textContent), log: article.querySelector("pre")?.textContent },
    ];
    return {
      injected: all("script, img, b, i").length,
      overflows: document.documentElement.scrollWidth > innerWidth,
      bars: drawn(".bar"),
      boxes: drawn("svg rect"),
      critical: all("#critical a").map((link) => link.textContent),
      tasks: Object.fromEntries(all("article").map(task)),
    };
  });
  console.log(JSON.stringify({ ...found, requests }));
  await browser.close();
}

void main(...process.argv.slice(2));
