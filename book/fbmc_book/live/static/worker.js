// Loads Pyodide and the packages from this site, and runs cells through kernel.py.
import { loadPyodide } from "./pyodide/pyodide.mjs";

const here = (path) => new URL(path, import.meta.url);

async function download(path) {
  const response = await fetch(here(path), { cache: "no-cache" });
  if (!response.ok) throw new Error(`${path} did not load (${response.status})`);
  return response;
}

// Pyodide reports no progress of its own, so the bytes are counted where it fetches them.
function reportDownloads(total) {
  const plainFetch = self.fetch;
  let received = 0;

  async function count(reader) {
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      received += part.value.length;
      postMessage({ type: "loading", received, total });
    }
  }

  self.fetch = async (...request) => {
    try {
      const response = await plainFetch(...request);
      if (!response.ok) throw new Error(`${response.url} did not load (${response.status})`);
      count(response.clone().body.getReader()).catch(fail);
      return response;
    } catch (error) {
      fail(error); // Pyodide would only log it, and wait for ever
      throw error;
    }
  };
}

async function start() {
  const { archives, bytes } = await (await download("runtime.json")).json();
  reportDownloads(bytes);
  const [pyodide, ...contents] = await Promise.all([
    loadPyodide({ indexURL: here("pyodide/").href }),
    ...archives.map(async (path) => (await download(path)).arrayBuffer()),
  ]);
  const extractDir = pyodide.runPython("import site; site.getsitepackages()[0]");
  for (const content of contents) pyodide.unpackArchive(content, "zip", { extractDir });
  return pyodide.pyimport("fbmc_book.live.kernel");
}

function fail(error) {
  postMessage({ type: "failed", text: error.message });
}

const started = start();

onmessage = async ({ data: { code, marking } }) => {
  try {
    const kernel = await started;
    postMessage({ type: "running" });
    const send = (kind, text) => postMessage({ type: "output", kind, text });
    postMessage({ type: "done", errorLine: kernel.run(code, marking, send) });
  } catch (error) {
    fail(error);
  }
};
