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
