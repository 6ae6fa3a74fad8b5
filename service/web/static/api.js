// The public API, as one redraw uses it.
export class Problem extends Error {
  constructor(problem) {
    super(problem.detail);
    this.status = problem.status;
    this.errors = problem.errors;
  }

  // For what the page itself refuses.
  static at(pointer, detail) {
    return new Problem({ detail, status: 422, errors: [{ pointer, detail }] });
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

export class Conversation {
  curl = null; // of the first request, which is the one that a view is about

  constructor(signal, warnings) {
    this.signal = signal;
    this.warnings = new Set(warnings);
  }

  // Requests that only serve a picture pass `quiet`: their warnings and command line are not the user's.
  async ask(op, request, { quiet = false } = {}) {
    const answer = await this.#post(op, request, quiet);
    if (!quiet) this.#note(answer);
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
      if (!quiet) this.#note(result);
      return result;
    });
  }

  // A picture beside the answer must not take the answer down with it.
  async orWarn(what, promise) {
    try {
      return await promise;
    } catch (error) {
      if (error.status !== 422) throw error;
      this.warnings.add(`${what}: ${error.errors[0].detail}`);
      return null;
    }
  }

  async upload(route, parameters, file) {
    this.curl ??= this.curlFor(route, parameters, file);
    const answer = await (await this.#send(pathOf(route, parameters), file, UPLOAD)).json();
    this.#note(answer);
    return answer;
  }

  async fileFrom(route, parameters, file) {
    return (await this.#send(pathOf(route, parameters), file, UPLOAD)).blob();
  }

  // The answer is a file, and what else there is to say comes as JSON in its headers.
  async sendForm(route, fields, file) {
    const form = new FormData();
    for (const [name, value] of Object.entries({ ...fields, file })) form.append(name, value);
    const response = await this.#send(pathOf(route), form);
    const header = (name) => JSON.parse(response.headers.get(`Fadestat-${name}`));
    this.#note({ warnings: header("Warnings") ?? [] });
    return { blob: await response.blob(), header };
  }

  curlFor(route, parameters, file, output) {
    return curl(pathOf(route, parameters), `--data-binary ${quoted(`@${file.name}`)}`, output);
  }

  formCurlFor(route, fields, file, output) {
    const parts = Object.entries(fields).map(([name, value]) => `--form-string ${quoted(`${name}=${value}`)}`);
    return curl(pathOf(route), `${parts.join(" ")} -F ${quoted(`file=@${JSON.stringify(file.name)}`)}`, output);
  }

  #note(answer) {
    for (const warning of answer.warnings) this.warnings.add(warning.message);
  }

  async #post(route, document, quiet) {
    const body = JSON.stringify(document);
    if (!quiet) this.curl ??= curl(pathOf(route), `-d ${quoted(body)}`);
    return (await this.#send(pathOf(route), body, { "Content-Type": "application/json" })).json();
  }

  async #send(path, body, headers = {}) {
    const key = apiKey.get();
    const response = await fetch(path, { method: "POST", headers: { ...headers, ...(key && { Authorization: `Bearer ${key}` }) }, body, signal: this.signal });
    if (!response.ok) throw new Problem(await response.json());
    return response;
  }
}
