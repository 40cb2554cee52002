// Requests to the editor's server. This script's own address holds the token, and the others are relative to it.

const GONE =
  "the editor's server does not answer; copy the text if it is not saved, and start the editor again";

/** @param {string} name */
const addressOf = (name) => new URL(name, import.meta.url);

/**
 * Each message of an answer, as it arrives. Once `signal` is aborted there are no more, and the job is ended.
 * @param {string} name
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 * @returns {AsyncGenerator<Message>}
 */
export async function* messages(name, body, signal) {
  try {
    const response = await fetch(addressOf(name), {
      method: body ? "POST" : "GET",
      body: body && JSON.stringify(body),
      signal,
    });
    if (!response.ok || !response.body) throw new Error(response.statusText);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let isDone = false; !isDone; ) {
      const { value = "\n", done } = await reader.read();
      const lines = (rest + value).split("\n");
      [rest, isDone] = [lines.pop() ?? "", done];
      for (const line of lines) {
        if (line && !signal?.aborted) yield JSON.parse(line);
      }
    }
  } catch {
    if (!signal?.aborted) yield { error: { cause: GONE } };
  }
}

/**
 * The last message of an answer: what was asked for, or an error.
 * @template T
 * @param {string} name
 * @param {object} [body]
 * @returns {Promise<(T & { error?: undefined }) | { error: Problem, conflict?: boolean }>}
 */
export async function ask(name, body) {
  /** @type {any} */
  let last = { error: { cause: GONE } };
  for await (const message of messages(name, body)) last = message;
  return last;
}
