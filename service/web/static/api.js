// The public API, as one redraw uses it.
export class Problem extends Error {
  constructor(problem) {
    super(problem.detail);
    this.status = problem.status;
    this.errors = problem.errors;
  }

  // For what the page itself finds. The status 0 stands for no answer at all.
  static at(pointer, detail, status = 422) {
    return new Problem({ detail, status, errors: [{ pointer, detail }] });
  }
}

export const apiKey = {
  get: () => sessionStorage.getItem("apiKey"),
  set: (key) => sessionStorage.setItem("apiKey", key),
};

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const pathOf = (route, parameters = []) => `v1/${route}${parameters.length ? "?" : ""}${new URLSearchParams(parameters)}`;
const UPLOAD = { "Content-Type": "application/octet-stream" };

function curl(path, data, output) {
  const authorization = apiKey.get() ? ' -H "Authorization: Bearer $FADESTAT_API_KEY"' : "";
  return `curl ${quoted(new URL(path, location.href).href)}${authorization} ${data}${output ? ` -o ${quoted(output)}` : ""}`;
}

export const jsonCurl = (route, document) => curl(pathOf(route), `-d ${quoted(JSON.stringify(document))}`);
export const uploadCurl = (route, parameters, file, output) => curl(pathOf(route, parameters), `--data-binary ${quoted(`@${file.name}`)}`, output);

// A name with no value is left out, and one with a list is repeated.
export const partsOf = (given) => Object.entries(given).flatMap(([name, value]) => [value ?? []].flat().map((each) => [name, each]));

// `parts` are [name, text or file].
export function formCurl(route, parts, output) {
  const option = ([name, value]) => (value instanceof File ? `-F ${quoted(`${name}=@${JSON.stringify(value.name)}`)}` : `--form-string ${quoted(`${name}=${value}`)}`);
  return curl(pathOf(route), parts.map(option).join(" "), output);
}

// A proxy on the way answers with a page of its own.
async function jsonOf(blob, status = 200) {
  try {
    return JSON.parse(await blob.text());
  } catch {
    throw Problem.at(null, status === 200 ? "The answer did not come from fadestat. A proxy or a login page may be in the way." : failureText(status), status);
  }
}

const failureText = (status) => (status === 413 ? "The file is larger than the server accepts." : `The server is not answering properly (HTTP status ${status}).`);

// A browser refuses to send a file that was saved again after it was chosen, and reports that as a fault of the network.
async function whyNotSent(body) {
  for (const file of (body instanceof FormData ? [...body.values()] : [body]).filter((part) => part instanceof File)) {
    const isReadable = await file.slice(0, 1).arrayBuffer().then(() => true, () => false);
    if (!isReadable) return Problem.at(null, `'${file.name}' has changed since you chose it. Choose it again.`);
  }
  return Problem.at(null, "The server could not be reached. Check that it is running, and your connection.", 0);
}

export class Conversation {
  curl = null; // of the first request, which is the one that a view is about

  constructor(signal, warnings = []) {
    this.signal = signal;
    this.warnings = new Map(); // by message, with the code of each that is a doubt
    this.note(warnings);
  }

  // Requests that only serve a picture pass `quiet`: their warnings and command line are not the user's.
  async ask(op, request, { quiet = false } = {}) {
    const answer = await this.#post(op, request, quiet);
    if (!quiet) this.note(answer.warnings);
    return answer;
  }

  askAll(op, requests, options) {
    return this.askItems(requests.map((request) => ({ op, request })), options);
  }

  async askItems(items, { quiet = false } = {}) {
    if (items.length === 1) return [await this.ask(items[0].op, items[0].request, { quiet })];
    const { results } = await this.#post("batch", { items }, quiet);
    return results.map(({ result, error }) => {
      if (error) throw new Problem(error);
      if (!quiet) this.note(result.warnings);
      return result;
    });
  }

  // A picture beside the answer must not take the answer down with it.
  async orWarn(what, promise) {
    try {
      return await promise;
    } catch (error) {
      if (![422, 501].includes(error.status)) throw error;
      this.warn(`${what}: ${error.errors[0].detail}`);
      return null;
    }
  }

  // `parts` are as those of `formCurl`. One file alone goes as the body, unless the server needs its name.
  async upload(route, parts, { byName = false } = {}) {
    const [files, parameters] = [true, false].map((isFile) => parts.filter(([, value]) => value instanceof File === isFile));
    const only = !byName && files.length === 1 && files[0][1];
    this.curl ??= only ? uploadCurl(route, parameters, only) : formCurl(route, parts);
    const answer = await jsonOf(only ? await this.fileFrom(route, parameters, only) : (await this.sendForm(route, parts)).blob);
    this.note(answer.warnings);
    return answer;
  }

  async fileFrom(route, parameters, file) {
    return (await this.#send(pathOf(route, parameters), file, UPLOAD)).blob;
  }

  // The answer is a file, and what else there is to say comes as JSON in its headers.
  async sendForm(route, parts) {
    const form = new FormData();
    for (const [name, value] of parts) form.append(name, value);
    const { blob, headers } = await this.#send(pathOf(route), form);
    return { blob, header: (name) => JSON.parse(headers.get(`Fadestat-${name}`)) };
  }

  note(warnings) {
    for (const { message, code, is_doubt } of warnings ?? []) this.warnings.set(message, is_doubt ? code : null);
  }

  warn(message) {
    this.note([{ message }]);
  }

  async #post(route, document, quiet) {
    if (!quiet) this.curl ??= jsonCurl(route, document);
    return jsonOf((await this.#send(pathOf(route), JSON.stringify(document), { "Content-Type": "application/json" })).blob);
  }

  async #send(path, body, headers = {}) {
    const key = apiKey.get();
    let response, blob;
    try {
      response = await fetch(path, { method: body ? "POST" : "GET", headers: { ...headers, ...(key && { Authorization: `Bearer ${key}` }) }, body, signal: this.signal });
      blob = await response.blob();
    } catch (error) {
      throw this.signal?.aborted ? error : await whyNotSent(body);
    }
    if (response.ok) return { blob, headers: response.headers };
    const problem = await jsonOf(blob, response.status);
    throw problem?.errors?.[0]?.detail ? new Problem(problem) : Problem.at(null, failureText(response.status), response.status);
  }
}
