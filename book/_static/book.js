// Paper is white, so a page is printed in the light theme, whichever is on the screen.
(() => {
  const root = document.documentElement;
  let onScreen = null;

  function setPrinting(printing) {
    if (printing) {
      onScreen ??= root.dataset.theme;
      root.dataset.theme = "light";
    } else if (onScreen) {
      root.dataset.theme = onScreen;
      onScreen = null;
    }
  }

  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  matchMedia("print").addEventListener("change", (event) => setPrinting(event.matches));
})();

// Sphinx's search, mended where the theme or the maths trips it.
addEventListener("DOMContentLoaded", () => {
  // Sphinx marks the words on a page without its search script, but the theme loads that on all.
  if (!location.pathname.endsWith("/search.html")) highlightOnceTypeset();

  // A page that was opened from a file may not fetch another.
  DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = location.protocol !== "file:";
  Search.htmlToText = excerptText;
});

async function highlightOnceTypeset() {
  await window.MathJax?.startup?.promise; // a mark within TeX would break it
  SphinxHighlight.highlightSearchWords();
}

// The words of a page, or the first from an anchor on, without TeX and without code cells.
function excerptText(html, anchor) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const article = page.querySelector("article");
  const unread = ".headerlink, script, style, summary, .cell_input, .fbmc-controls, .fbmc-view";
  article.querySelectorAll(unread).forEach((part) => part.remove());
  for (const maths of article.querySelectorAll(".math")) {
    const tex = maths.textContent.trim().slice(2, -2);
    maths.textContent = /[\\^_{]/.test(tex) ? "…" : tex;
  }
  const start = anchor && page.getElementById(anchor.slice(1));
  const words = page.createRange();
  words.selectNodeContents(article);
  if (start) words.setStartBefore(start);
  const text = words.toString().replace(/\s+/g, " ");
  return (start ? text.slice(0, 240) : text) || "…";
}

// What is wider than the screen says so. A table of sentences is stacked instead, row by row.
(() => {
  const SENTENCE_LENGTH = 30;
  const overflows = (box) => box.scrollWidth > box.clientWidth + 1;

  function fitTable(box) {
    const table = box.querySelector("table");
    const heads = [...table.querySelectorAll("thead th")];
    const cells = [...table.querySelectorAll("td")];
    table.classList.remove("stacked");
    if (overflows(box) && cells.some((cell) => cell.textContent.length > SENTENCE_LENGTH)) {
      for (const cell of cells.filter((cell) => !cell.querySelector(".column-name"))) {
        const name = document.createElement("span");
        name.className = "column-name";
        name.innerHTML = heads[cell.cellIndex]?.innerHTML ?? "";
        cell.prepend(name);
      }
      table.classList.add("stacked");
    }
    box.classList.toggle("scrolls", overflows(box));
  }

  function printedLine(text) {
    const line = document.createElement("span");
    line.className = /\S {2,}\S/.test(text) ? "columns" : "sentence";
    line.textContent = text;
    return line;
  }

  function fitPrinted(box) {
    if (!box.querySelector(".columns, .sentence")) {
      box.replaceChildren(...box.textContent.split(/(?<=\n)/).map(printedLine));
    }
    box.classList.toggle("scrolls", overflows(box));
  }

  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    // A box gets a new width when the window changes, and when its fold is opened.
    const widths = new WeakMap();
    const observer = new ResizeObserver((changes) => {
      for (const { target: box } of changes) {
        if (widths.get(box) === box.clientWidth) continue;
        widths.set(box, box.clientWidth);
        requestAnimationFrame(() => (box.matches("pre") ? fitPrinted(box) : fitTable(box)));
      }
    });
    const boxes = "article .pst-scrollable-table-container, article .output pre";
    const watch = () => document.querySelectorAll(boxes).forEach((box) => observer.observe(box));
    watch();
    addEventListener("fbmc-output", watch); // a live cell has run
  });
})();

// A drawer of contents closes when a section of this page is chosen.
addEventListener("click", (event) => {
  event.target.closest("dialog a[href^='#']")?.closest("dialog").close();
});
