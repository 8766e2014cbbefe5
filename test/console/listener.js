// Runs some code in a page, and prints what it logs until the input ends.
// listeners_test.go runs this file.

import { launch } from "./browser.js";

const [pageURL, content] = process.argv.slice(2);
const browser = await launch();
const page = await browser.newPage();
page.on("console", (message) => console.log(message.text()));
page.on("pageerror", (error) => console.log(String(error)));
await page.goto(pageURL, { timeout: 0 }); // the test has the clock
console.log("the page is open");
await page.addScriptTag({ content });
process.stdin.on("end", () => browser.close()).resume();
