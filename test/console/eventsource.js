// Opens Chromium's own EventSource on a URL, from a page of another origin, and prints
// each event as a line until its input ends. eventsource_test.go runs this file.

import { launch } from "./browser.js";

const [pageURL, streamURL] = process.argv.slice(2);
const browser = await launch();
const page = await browser.newPage();
page.on("console", (message) => console.log(message.text()));
await page.goto(pageURL, { timeout: 0 }); // the test has the clock
console.log("the page is open");
await page.evaluate((url) => {
  const source = new EventSource(url);
  source.onmessage = ({ data }) => console.log(`log ${Number(JSON.parse(data).data)}`);
  source.onerror = () => console.log(source.readyState === EventSource.CLOSED ? "gave up" : "reconnecting");
  for (const name of ["checkpoint", "abort"]) {
    source.addEventListener(name, ({ data }) => console.log(`${name} ${data}`));
  }
}, streamURL);
process.stdin.on("end", () => browser.close()).resume();
