// The code editor, with its keys.
import { createEditor } from "./prism-code-editor/dist/index.js";
import * as commands from "./prism-code-editor/dist/extensions/commands/index.js";
import "./prism-code-editor/dist/prism/languages/python.js";
import "./prism-code-editor/dist/languages/python.js";

export const KEYS = "Shift+Enter runs the cell. Esc leaves the editor.";

const layout = document.createElement("link");
layout.rel = "stylesheet";
layout.href = new URL("prism-code-editor/dist/layout.css", import.meta.url);
await new Promise((resolve, reject) => {
  layout.onload = resolve;
  layout.onerror = () => reject(new Error("the editor did not load"));
  document.head.prepend(layout);
});

export function makeEditor(value, { onEdit, onRun, onLeave }) {
  const handled = (action) => () => {
    action();
    return true;
  };
  const keymap = {
    ...commands.defaultKeymap,
    "8+Enter": handled(onRun), // 8 is the editor's code for Shift
    "Mod+Enter": handled(onRun),
  };
  const editor = createEditor(
    null,
    { language: "python", value, tabSize: 4, wordWrap: true },
    commands.editorCommands(keymap),
    commands.editHistory(),
  );
  editor.keyCommandMap.Escape = handled(onLeave);

  const { textarea } = editor;
  textarea.setAttribute("aria-label", "Python code");
  textarea.setAttribute("aria-description", KEYS);
  textarea.setAttribute("autocorrect", "off");
  textarea.addEventListener("input", onEdit);
  // Tab indents only after a click or an edit, so a reader who tabs through the page passes by.
  textarea.addEventListener("focus", () => commands.setIgnoreTab(true));
  textarea.addEventListener("click", () => commands.setIgnoreTab(false));
  textarea.addEventListener("input", () => commands.setIgnoreTab(false));
  return editor;
}
