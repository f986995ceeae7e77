import type { News, Problem } from './model.js';

/** A call of one of the worker's methods. */
export interface Request {
  readonly id: number;
  readonly method: string;
  readonly args: readonly unknown[];
}

/** Its outcome. */
export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly problem?: Problem;
}

/** A {@link Problem}, as the page throws it. */
export class ProblemError extends Error {
  readonly line: number | undefined;

  constructor({ message, line }: Problem) {
    super(message);
    this.line = line;
  }
}

/** What a call is rejected with when the user has stopped its worker. */
export class Stopped extends Error {}

type Method = (...args: never[]) => unknown;

/** The page's end of a worker that serves the methods of a `T`. */
export class Remote<T> {
  /** Told what the worker says unasked. */
  onNews: (news: News) => void = () => {};
  readonly #worker: Worker;
  readonly #waiting = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>();
  #calls = 0;
  #ended: Error | undefined;

  constructor(worker: Worker) {
    this.#worker = worker;
    worker.onmessage = ({ data }: MessageEvent<Reply | News>) => {
      if (this.#ended) return;
      if ('type' in data) return this.onNews(data);
      const caller = this.#waiting.get(data.id)!;
      this.#waiting.delete(data.id);
      if (data.problem) caller.reject(new ProblemError(data.problem));
      else caller.resolve(data.result);
    };
    // A running worker reports its own errors, so this one means that it never began.
    worker.onerror = () => this.#end(new Error("The machine's worker could not be loaded. Reload the page."));
  }

  /** Calls a method, and gives its result or throws its {@link ProblemError}. */
  call<K extends keyof T & string>(
    method: K,
    ...args: T[K] extends Method ? Parameters<T[K]> : never
  ): Promise<T[K] extends Method ? Awaited<ReturnType<T[K]>> : never> {
    return new Promise((resolve, reject) => {
      if (this.#ended) return reject(this.#ended);
      const id = this.#calls++;
      this.#waiting.set(id, { resolve: resolve as (result: unknown) => void, reject });
      this.#worker.postMessage({ id, method, args } satisfies Request);
    });
  }

  /** Ends the worker, whatever it is doing. */
  stop(): void {
    this.#end(new Stopped());
  }

  #end(reason: Error): void {
    this.#ended = reason;
    this.#worker.terminate();
    for (const { reject } of this.#waiting.values()) reject(reason);
    this.#waiting.clear();
  }
}
