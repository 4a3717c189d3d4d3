// Makes the live cells editors, or says why they cannot run.
// A plain script, since a page that is opened as a file can load no module.
(() => {
  const script = document.currentScript;
  const cells = [...document.querySelectorAll("div.cell.tag_live")];

  function explain(reason) {
    for (const cell of cells) {
      const note = document.createElement("p");
      note.className = "fbmc-live-note";
      note.textContent = reason;
      cell.querySelector(".cell_input").after(note);
    }
  }

  if (script.dataset.whyMissing) {
    explain(`This cell cannot run here: when the site was built, ${script.dataset.whyMissing}.`);
  } else if (location.protocol === "file:") {
    explain("To edit and run this cell, open the book with “make serve”, and not as a file.");
  } else {
    import(new URL("cell.js", script.src))
      .then(({ LiveCell }) => cells.forEach((cell) => new LiveCell(cell)))
      .catch((error) => explain(`This cell cannot run here: ${error.message}`));
  }
})();
