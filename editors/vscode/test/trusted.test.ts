// A user's session in a trusted workspace. The tests run in order, in one window.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { after, before, describe } from "node:test";

import { checkout, Editor, until } from "./editor";

const doubleBorrow = "std-refcell/borrow_mut-while-shared";
const deadlock = "std-mutex/lock-while-held";

describe("a trusted workspace", () => {
  const editor = new Editor();
  const model = path.join(checkout, "models", "std-refcell");
  const description = fs.readFileSync(path.join(model, "model.toml"), "utf8");
  const squiggle = () => editor.page.locator(".editor-instance .squiggly-error");
  const hover = () => editor.page.locator(".monaco-hover:visible");
  const serverIds = () =>
    [...editor.output().matchAll(/running as process (\d+)/g)].map(([, id]) => Number(id));

  before(() => {
    const many = "1_000_000_000";
    editor.write("models/std-refcell/model.toml", description);
    editor.write(
      "models/endless/model.toml",
      `${description}\n[mining]\nvalidation = ${many}\nbudget = ${many}\n`,
    );
    editor.write("models/broken/model.toml", "this is not a description");
    return editor.start({ trusted: true });
  });
  after(() => editor.stop());

  editor.test("lists the problems of files that are not open", async () => {
    await editor.run("Problems: Focus on Problems View");
    const label = await editor.problem(deadlock).getAttribute("aria-label");
    assert.match(label ?? "", /^Error.*`self\.flush\(\)` deadlocks.* at line 22 /s);
  });

  editor.test("underlines the call that fails", async () => {
    await editor.run("View: Toggle Panel Visibility");
    await editor.open("src/inventory.rs", "borrow_mut().insert");
    const line = editor.page.locator(".view-line", { hasText: "borrow_mut().insert" });
    // The editor draws a line anew while it highlights it, and it then has no box for a moment.
    await until("the underline is on the call's line", async () => {
      const [text, underline] = [await line.boundingBox(), await squiggle().boundingBox()];
      return text !== null && text.y === underline?.y;
    });
  });

  editor.test("shows the state and the rules on hover", async () => {
    const box = await squiggle().boundingBox();
    assert.ok(box);
    await editor.page.mouse.move(box.x + box.width - 20, box.y + box.height / 2, { steps: 5 });
    await hover().getByText("RefCell::borrow_mut").first().waitFor();
    const text = await hover().innerText();
    assert.match(text, /`shelves` still/);
    assert.match(text, /already borrowed/);
    await editor.screenshot("hover");
  });

  editor.test("opens the rule's picture from the hover", async () => {
    await hover().locator('.markdown-hover a[data-href^="command:dpi.showRule"]').first().click();
    const view = editor.page.frameLocator("iframe.webview").frameLocator("#active-frame");
    await view.locator("svg").first().waitFor();
    assert.match(await view.locator("body").innerText(), /borrow_mut-while-shared/);
    await editor.page.keyboard.press("Escape");
    await editor.screenshot("rule");
  });

  editor.test("shows the rule of the diagnostic at the cursor", async () => {
    await editor.open("src/outbox.rs", "flush();");
    await squiggle().waitFor();
    await editor.run("dpi: Show Rule");
    await editor.page.locator(".tab", { hasText: "lock-while-held" }).waitFor();
    await editor.run("View: Close Editors in Other Groups");
  });

  editor.test("clears the diagnostic with a quick fix", async () => {
    await editor.open("src/inventory.rs", "borrow_mut().insert");
    await squiggle().waitFor();
    await editor.page.keyboard.press("Control+.");
    await editor.page.locator(".action-widget .focused", { hasText: "Drop `shelves`" }).waitFor();
    await editor.screenshot("quick-fix");
    await editor.page.keyboard.press("Enter");
    await editor.page.locator(".view-line", { hasText: "drop(shelves);" }).waitFor();
    await squiggle().waitFor({ state: "detached" });
    await editor.page.keyboard.press("Control+Z");
    await squiggle().waitFor();
  });

  editor.test("follows the settings", async () => {
    editor.configure({ "dpi.levels": { [doubleBorrow]: "warning" }, "dpi.inlayHints": true });
    await editor.page.locator(".editor-instance .squiggly-warning").waitFor();
    await editor.page.locator('.view-line [class*="dyn-rule"]', { hasText: "shelves" }).first().waitFor();
    await editor.screenshot("inlay-hints");
    editor.configure({});
    await squiggle().waitFor();
  });

  editor.test("starts the server again after a crash", async () => {
    const [crashed] = serverIds();
    assert.ok(crashed);
    process.kill(crashed, "SIGKILL");
    await until("a second server runs", () => serverIds().length === 2);
    await editor.status("ready").waitFor();
    await editor.open("src/prices.rs", "write()");
    await squiggle().waitFor();
  });

  editor.test("says what to do when the server is missing", async () => {
    editor.configure({ "dpi.server.path": "no/such/dpi" });
    await editor.notification(/no\/such\/dpi: it does not exist\. Correct the setting/).waitFor();
    await editor.status("stopped").waitFor();
    editor.configure({});
    await editor.status("ready").waitFor();
  });

  editor.test("cancels mining, and then mines a model", async () => {
    const store = (name: string) => path.join(editor.workspace, "models", name, "store.json");
    await editor.run("dpi: Mine Model");
    await editor.pick("endless");
    await editor.notification("Mining endless").getByRole("button", { name: "Cancel" }).click();
    await until("mining has stopped", () => editor.output().includes("was cancelled"));
    assert.ok(!fs.existsSync(store("endless")));

    await editor.run("dpi: Mine Model");
    await editor.pick("std-refcell");
    await editor.notification(/Mined std-refcell: \d+ rules/).waitFor();
    assert.deepEqual(fs.readFileSync(store("std-refcell")), fs.readFileSync(path.join(model, "store.json")));
  });

  editor.test("says why mining failed", async () => {
    await editor.run("dpi: Mine Model");
    await editor.pick("broken");
    await editor.notification(/Mining broken failed: .*model\.toml/).waitFor();
  });
});
