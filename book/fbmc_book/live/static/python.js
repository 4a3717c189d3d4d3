// The page's one Python. It starts at the first run, in a worker, so that it can be stopped.
let worker = null;
let listener = null;

export function isBusy() {
  return listener !== null;
}

// `onMessage` gets what worker.js posts. The last message is "done", "failed" or "stopped".
export function run(code, marking, onMessage) {
  listener = onMessage;
  if (!worker) {
    worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    worker.onmessage = ({ data }) => receive(data);
    worker.onerror = (event) => receive({ type: "failed", text: event.message ?? "it did not load" });
  }
  worker.postMessage({ code, marking });
}

// To interrupt Python would take headers that a static host does not send, so the worker goes.
export function stop() {
  receive({ type: "stopped" });
}

function receive(message) {
  const onMessage = listener;
  if (["failed", "stopped"].includes(message.type)) {
    worker.onmessage = worker.onerror = null;
    worker.terminate();
    worker = null;
  }
  if (["done", "failed", "stopped"].includes(message.type)) listener = null;
  onMessage?.(message);
}
