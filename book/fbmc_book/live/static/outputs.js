// A run's outputs, in the markup of the built ones, so that the theme styles both alike.
const TEXT_CLASSES = {
  stdout: "stream",
  stderr: "stderr",
  result: "text_plain",
  error: "traceback",
};

export function addOutput(area, kind, text) {
  if (kind === "markdown") {
    area.insertAdjacentHTML("beforeend", text);
    area.querySelectorAll(":scope > table").forEach(frameTable);
  } else if (kind === "html") {
    addBlock(area, "text_html").innerHTML = text;
  } else {
    const continues = kind.startsWith("std") && area.lastElementChild?.dataset.kind === kind;
    if (!continues) {
      const block = addBlock(area, TEXT_CLASSES[kind]);
      block.dataset.kind = kind;
      block.innerHTML = '<div class="highlight"><pre tabindex="0"></pre></div>';
    }
    area.lastElementChild.querySelector("pre").append(text); // as text, never as HTML
  }
}

function frameTable(table) {
  const frame = document.createElement("div");
  frame.className = "pst-scrollable-table-container";
  table.className = "table";
  table.replaceWith(frame);
  frame.append(table);
}

function addBlock(area, name) {
  const block = document.createElement("div");
  block.className = `output ${name}`;
  return area.appendChild(block);
}

export async function typeset(area) {
  for (const maths of area.querySelectorAll(".math")) maths.classList.add("mathjax_process");
  await window.MathJax?.typesetPromise?.([area]);
  dispatchEvent(new Event("fbmc-output")); // book.js fits it to the screen
}
