// The public API, as one redraw uses it.
export class Problem extends Error {
  constructor(problem) {
    super(problem.detail);
    this.status = problem.status;
    this.errors = problem.errors;
  }
}

export const apiKey = {
  get: () => sessionStorage.getItem("apiKey"),
  set: (key) => sessionStorage.setItem("apiKey", key),
};

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export class Conversation {
  warnings = new Set();
  curl = null; // of the first request, which is the one that a view is about

  constructor(signal) {
    this.signal = signal;
  }

  // Requests that only serve a picture pass `quiet`: their warnings and command line are not the user's.
  async ask(op, request, { quiet = false } = {}) {
    const answer = await this.#post(`v1/${op}`, JSON.stringify(request), quiet);
    if (!quiet) this.#note(answer);
    return answer;
  }

  async askAll(op, requests, { quiet = false } = {}) {
    if (requests.length === 1) return [await this.ask(op, requests[0], { quiet })];
    return this.askItems(requests.map((request) => ({ op, request })), { quiet });
  }

  async askItems(items, { quiet = false } = {}) {
    const { results } = await this.#post("v1/batch", JSON.stringify({ items }), quiet);
    return results.map(({ result, error }) => {
      if (error) throw new Problem(error);
      if (!quiet) this.#note(result);
      return result;
    });
  }

  async upload(route, parameters, file) {
    const answer = await this.#post(`v1/${route}?${new URLSearchParams(parameters)}`, file, false);
    this.#note(answer);
    return answer;
  }

  #note(answer) {
    for (const warning of answer.warnings) this.warnings.add(warning.message);
  }

  async #post(path, body, quiet) {
    const key = apiKey.get();
    const isFile = body instanceof File;
    const headers = { "Content-Type": isFile ? "text/csv" : "application/json", ...(key && { Authorization: `Bearer ${key}` }) };
    if (!quiet) {
      const authorization = key ? ' -H "Authorization: Bearer $FADESTAT_API_KEY"' : "";
      const data = isFile ? `--data-binary ${quoted(`@${body.name}`)}` : `-d ${quoted(body)}`;
      this.curl ??= `curl ${quoted(new URL(path, location.href).href)}${authorization} ${data}`;
    }
    const response = await fetch(path, { method: "POST", headers, body, signal: this.signal });
    const answer = await response.json();
    if (!response.ok) throw new Problem(answer);
    return answer;
  }
}
