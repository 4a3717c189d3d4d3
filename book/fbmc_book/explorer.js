// Shows the frame that belongs to the controls. Frames are in the order of itertools.product.
(async (explorer) => {
  const controls = [...explorer.querySelectorAll("input, select")];
  const view = explorer.querySelector(".fbmc-view");
  const packed = Uint8Array.from(atob(explorer.dataset.frames), (c) => c.charCodeAt(0));
  const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const frames = await new Response(unpacked).json();

  // The readout stays one element, so that screen readers announce its changes.
  const readout = view.querySelector(".fbmc-readout");
  readout.setAttribute("aria-live", "polite");

  function update() {
    let state = 0;
    for (const control of controls) {
      const index = Number(control.value);
      const texts = control.options ?? JSON.parse(control.dataset.texts);
      state = state * texts.length + index;
      if (control.type === "range") {
        control.nextElementSibling.textContent = texts[index];
        control.setAttribute("aria-valuetext", texts[index]);
      }
    }
    const frame = document.createElement("div");
    frame.innerHTML = frames[state];
    view.firstElementChild.replaceWith(frame.firstElementChild);
    readout.textContent = frame.querySelector(".fbmc-readout").textContent;
    view.querySelector(".fbmc-listing")?.remove();
    view.append(...frame.querySelectorAll(".fbmc-listing"));
  }

  explorer.addEventListener("input", update);
  update();
  explorer.dataset.ready = "true";
})(document.currentScript.parentElement);
