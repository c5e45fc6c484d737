// Real VS Code for the tests: code-server on the loopback interface, with the packaged extension
// installed and a copy of the demo open, driven through Chromium.

import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { createInterface } from "node:readline";
import { it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { chromium, type Browser, type Locator, type Page } from "playwright-core";

const extension = path.join(__dirname, "..");
export const checkout = path.join(extension, "..", "..");

/** Long enough for a machine that is busy with other work. No test waits this long unless it fails. */
const patience = 120_000;

/** Nothing may reach for the network or cover the editor. */
const quietSettings = {
  "telemetry.telemetryLevel": "off",
  "update.mode": "none",
  "extensions.autoCheckUpdates": false,
  "extensions.autoUpdate": false,
  "extensions.ignoreRecommendations": true,
  "workbench.enableExperiments": false,
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "json.schemaDownload.enable": false,
  "remote.autoForwardPorts": false,
  "git.enabled": false,
  "security.workspace.trust.startupPrompt": "never",
  "editor.hover.above": false,
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
};

const chromiumFlags = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

export class Editor {
  private readonly root = fs.mkdtempSync(path.join(tmpdir(), "dpi-vscode-"));
  /** The open folder. A test may add files to it before `start`. */
  readonly workspace = path.join(this.root, "corner-shop");
  page!: Page;
  private server: ChildProcess | undefined;
  private browser: Browser | undefined;

  constructor() {
    const filter = (source: string) => path.basename(source) !== "target";
    fs.cpSync(path.join(checkout, "fixtures", "demo"), this.workspace, { recursive: true, filter });
  }

  async start({ trusted }: { trusted: boolean }): Promise<void> {
    write(path.join(this.root, "data", "User", "settings.json"), JSON.stringify(quietSettings));
    const address = await this.serve(trusted);
    const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
    this.browser = await chromium.launch({ executablePath, args: chromiumFlags });
    this.page = await this.browser.newPage({ viewport: { width: 1280, height: 720 } });
    this.page.setDefaultTimeout(patience);
    await this.page.goto(`${address}/?folder=${encodeURIComponent(this.workspace)}`);
    await this.status("ready").waitFor();
  }

  /** Installs the extension, starts code-server, and returns its address. */
  private async serve(trusted: boolean): Promise<string> {
    const installer = path.join(extension, "test", "install-code-server");
    const entry = execFileSync(installer, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] }).trim();
    const folders = [
      ...["--config", path.join(this.root, "config.yaml")],
      ...["--user-data-dir", path.join(this.root, "data")],
      ...["--extensions-dir", path.join(this.root, "extensions")],
    ];
    // HOME stays, because mining needs the user's cargo.
    const env = {
      ...process.env,
      XDG_DATA_HOME: this.root,
      XDG_CONFIG_HOME: this.root,
      EXTENSIONS_GALLERY: "{}",
    };
    const install = ["--install-extension", path.join(extension, "dpi.vsix")];
    execFileSync(process.execPath, [entry, ...folders, ...install], { env });

    const flags = [
      ...["--bind-addr", "127.0.0.1:0", "--auth", "none", "--disable-proxy"],
      ...["--disable-telemetry", "--disable-update-check", "--disable-getting-started-override"],
      ...(trusted ? ["--disable-workspace-trust"] : []),
    ];
    const server = spawn(process.execPath, [entry, ...folders, ...flags], {
      env,
      detached: true,
      stdio: ["ignore", "pipe", "ignore"],
    });
    this.server = server;
    for await (const line of createInterface(server.stdout)) {
      const address = /listening on (http:\/\/127\.0\.0\.1:\d+)/.exec(line)?.[1];
      if (address !== undefined) {
        server.stdout.resume();
        return address;
      }
    }
    throw new Error("code-server ended before it listened");
  }

  async stop(): Promise<void> {
    await this.browser?.close();
    if (this.server?.pid !== undefined && this.server.exitCode === null) {
      process.kill(-this.server.pid, "SIGKILL");
      await once(this.server, "exit");
    }
    fs.rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
  }

  write(file: string, text: string, mode?: number): void {
    write(path.join(this.workspace, file), text, mode);
  }

  /** Replaces the workspace's settings. */
  configure(settings: Record<string, unknown>): void {
    this.write(".vscode/settings.json", JSON.stringify(settings));
  }

  /** Runs a command from the palette. */
  async run(command: string): Promise<void> {
    await this.quickOpen(`>${command}`, command);
  }

  /** Opens a file, with the cursor on the first occurrence of `text` in it. */
  async open(file: string, text: string): Promise<void> {
    const source = fs.readFileSync(path.join(this.workspace, file), "utf8");
    const before = source.slice(0, source.indexOf(text)).split("\n");
    const [line, column] = [String(before.length), String((before.at(-1)?.length ?? 0) + 1)];
    await this.quickOpen(`${file}:${line}:${column}`, path.basename(file));
    await this.page.locator(`.tab.active[data-resource-name="${path.basename(file)}"]`).waitFor();
    await this.page.getByText(`Ln ${line}, Col ${column}`, { exact: true }).waitFor();
  }

  private async quickOpen(query: string, label: string): Promise<void> {
    await this.page.keyboard.press("F1");
    await this.page.locator(".quick-input-box input").fill(query);
    await this.pick(label);
  }

  /** Chooses from the open quick pick. */
  async pick(label: string): Promise<void> {
    await this.page.locator(".quick-input-list .monaco-list-row:visible", { hasText: label }).first().click();
  }

  status(state: string): Locator {
    return this.page.locator(`.statusbar-item[aria-label="dpi: ${state}"]`);
  }

  notification(text: string | RegExp): Locator {
    return this.page.locator(".notification-toast", { hasText: text });
  }

  /** The entry of the Problems panel with this code. The panel must be open. */
  problem(code: string): Locator {
    return this.page.locator(".markers-panel .monaco-list-row", { hasText: code });
  }

  /** The extension's output channel so far. */
  output(): string {
    const logs = path.join(this.root, "data", "logs");
    const files = fs.readdirSync(logs, { recursive: true, encoding: "utf8" });
    return files
      .filter((file) => path.basename(file) === "dpi.log")
      .map((file) => fs.readFileSync(path.join(logs, file), "utf8"))
      .join("");
  }

  async screenshot(name: string): Promise<void> {
    await this.page.screenshot({ path: path.join(extension, "out", "screenshots", `${name}.png`) });
  }

  /** Declares a test that leaves a screenshot and the output behind when it fails. */
  test(name: string, body: () => Promise<void>): void {
    it(name, async () => {
      try {
        await body();
      } catch (error) {
        await this.screenshot(`failed-${name.replaceAll(/\W+/g, "-")}`);
        console.error(this.output());
        throw error;
      }
    });
  }
}

/** Waits until a condition holds. */
export async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = Date.now() + patience;
  while (!(await holds())) {
    if (Date.now() > deadline) {
      throw new Error(`gave up waiting until ${what}`);
    }
    await sleep(100);
  }
}

function write(file: string, text: string, mode?: number): void {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, text, { mode });
}
