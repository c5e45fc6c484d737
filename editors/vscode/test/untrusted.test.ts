// A workspace that the user has not trusted, and whose settings name a server of its own.

import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { after, before, describe } from "node:test";

import { Editor, until } from "./editor";

describe("an untrusted workspace", () => {
  const editor = new Editor();
  const ownServer = path.join(editor.workspace, "server");
  const ownServerRan = () => fs.existsSync(`${ownServer}.ran`);

  before(() => {
    editor.write("server", '#!/bin/sh\ntouch "$0.ran"\n', 0o755);
    editor.configure({ "dpi.server.path": ownServer });
    return editor.start({ trusted: false });
  });
  after(() => editor.stop());

  editor.test("is checked, but not by its own server", async () => {
    await editor.open("src/outbox.rs", "flush();");
    await editor.page.locator(".editor-instance .squiggly-error").waitFor();
    assert.ok(!ownServerRan());
  });

  editor.test("cannot mine", async () => {
    await editor.run("dpi: Mine Model");
    await editor.notification("needs a trusted workspace").waitFor();
  });

  editor.test("gets its own server once it is trusted", async () => {
    await editor
      .notification("needs a trusted workspace")
      .getByRole("button", { name: "Manage Workspace Trust" })
      .click();
    await editor.page
      .getByRole("button", { name: /^Trust\b/ })
      .first()
      .click();
    await until("the workspace's server has run", ownServerRan);
  });
});
