// One live cell: its editor, its buttons, a line that says what is going on, and its output.
import { KEYS, makeEditor } from "./editor.js";
import { loadEdit, saveEdit } from "./edits.js";
import { addOutput, typeset } from "./outputs.js";
import * as python from "./python.js";

const BAR = `
  <button type="button" name="run">Run</button>
  <button type="button" name="stop" aria-disabled="true">Stop</button>
  <button type="button" name="reset">Reset</button>
  <button type="button" name="restore" hidden>Restore my edit</button>
  <progress aria-label="Loading Python" hidden></progress>
  <span role="status"></span>
  <span class="fbmc-live-keys">${KEYS}</span>`;

export class LiveCell {
  constructor(cell) {
    this.cell = cell;
    const input = cell.querySelector(".cell_input");
    this.original = input.querySelector("pre").textContent.trimEnd();
    this.marking = cell.querySelector(".fbmc-marking pre")?.textContent ?? "";
    this.addControls(input);
    this.addOutputArea();
    this.showBuilt();

    const edit = loadEdit(cell);
    if (edit?.original === this.original) {
      this.showEdit(edit.code);
    } else if (edit) {
      this.offerToRestore(edit.code);
      this.say("The book has changed this cell since you edited it.");
    }
  }

  addControls(input) {
    this.bar = document.createElement("div");
    this.bar.className = "fbmc-live-bar";
    this.bar.innerHTML = BAR;
    this.status = this.bar.querySelector("[role=status]");
    this.progress = this.bar.querySelector("progress");
    this.buttons = {};
    for (const button of this.bar.querySelectorAll("button")) {
      this.buttons[button.name] = button;
      button.onclick = () => this[button.name]();
    }
    this.editor = makeEditor(this.original, {
      onEdit: () => this.edited(),
      onRun: () => this.run(),
      onLeave: () => this.buttons.run.focus(),
    });
    input.replaceChildren(this.editor.container);
    input.after(this.bar);
  }

  addOutputArea() {
    this.output = this.cell.querySelector(".cell_output");
    if (!this.output) {
      this.output = document.createElement("div");
      this.output.className = "cell_output docutils container";
      this.bar.after(this.output);
    }
    this.built = [...this.output.childNodes];
    this.output.setAttribute("aria-live", "polite");
  }

  // The buttons

  run() {
    if (this.isRunning()) return;
    if (python.isBusy()) return this.say("Another cell is running. Wait for it, or stop it.");
    this.clearErrorLine();
    this.setState("loading", "Loading Python…");
    python.run(this.editor.value, this.marking, (message) => this.receive(message));
  }

  stop() {
    if (this.isRunning()) python.stop();
  }

  reset() {
    this.stop();
    if (this.editor.value !== this.original) this.offerToRestore(this.editor.value);
    this.editor.setOptions({ value: this.original });
    saveEdit(this.cell, this.original, this.original);
    this.clearErrorLine();
    this.showBuilt();
  }

  restore() {
    const code = this.setAside;
    this.reset();
    this.showEdit(code);
    saveEdit(this.cell, this.original, code);
    // If this replaced another edit, the button now offers that one.
    this.buttons.restore.hidden = this.setAside === code;
    this.buttons.run.focus();
  }

  // What the reader sees

  showBuilt() {
    this.output.replaceChildren(...this.built);
    const answer = "Write your answer, and press Run to have it marked.";
    this.setState("built", this.marking ? answer : "Edit the code, and run it in this page.");
  }

  showEdit(code) {
    this.editor.setOptions({ value: code });
    this.setState("edited", "This is your edit. Press Run for its result.");
  }

  offerToRestore(code) {
    this.setAside = code;
    this.buttons.restore.hidden = false;
  }

  edited() {
    const isSaved = saveEdit(this.cell, this.original, this.editor.value);
    this.clearErrorLine();
    if (this.isRunning()) return;
    const unsaved = "This browser will not keep your edit. Press Run for its result.";
    this.setState("edited", isSaved ? "This is your edit. Press Run for its result." : unsaved);
  }

  async receive(message) {
    switch (message.type) {
      case "loading":
        this.progress.value = message.received / message.total;
        if (message.received < message.total) {
          this.say(`Loading Python (${Math.round(message.total / 1e6)} MB)…`);
        } else {
          this.progress.removeAttribute("value");
          this.say("Starting Python…");
        }
        break;
      case "running":
        // The old height is held, so that the page does not jump while the cell runs.
        this.output.style.minHeight = `${this.output.offsetHeight}px`;
        this.output.replaceChildren();
        this.startedAt = performance.now();
        this.setState("running", "Running…");
        break;
      case "output":
        addOutput(this.output, message.kind, message.text);
        break;
      case "done":
        await typeset(this.output).finally(() => this.finish(message.errorLine));
        break;
      case "stopped":
        this.setState("stopped", "Stopped.");
        break;
      case "failed":
        this.setState("failed", `Python failed: ${message.text}. Press Run to start it again.`);
    }
  }

  finish(errorLine) {
    if (errorLine === undefined) {
      const seconds = (performance.now() - this.startedAt) / 1000;
      this.setState("done", `Ran in ${seconds.toFixed(1)} s.`);
    } else if (errorLine) {
      this.editor.lines[errorLine]?.classList.add("fbmc-error-line");
      this.setState("error", `Error in line ${errorLine}.`);
    } else {
      this.setState("error", "Error.");
    }
  }

  clearErrorLine() {
    this.cell.querySelector(".fbmc-error-line")?.classList.remove("fbmc-error-line");
  }

  isRunning() {
    return ["loading", "running"].includes(this.cell.dataset.state);
  }

  setState(state, sentence) {
    this.cell.dataset.state = state;
    const isRunning = this.isRunning();
    // Not `disabled`, which would drop the keyboard's focus.
    this.buttons.run.setAttribute("aria-disabled", isRunning);
    this.buttons.stop.setAttribute("aria-disabled", !isRunning);
    this.output.setAttribute("aria-busy", isRunning);
    this.progress.hidden = state !== "loading";
    this.progress.removeAttribute("value");
    if (!isRunning) this.output.style.minHeight = "";
    this.say(sentence);
  }

  say(sentence) {
    // A screen reader would read it out again.
    if (this.status.textContent !== sentence) this.status.textContent = sentence;
  }
}
