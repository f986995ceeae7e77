function rethrow(error: unknown): never {
  throw error;
}

/** Like `Promise.try(work).then(done).catch(failed)`, but synchronous unless `work` returns a promise. */
export function settle<T, U>(
  work: () => T | Promise<T>,
  done: (value: T) => U,
  failed: (error: unknown) => U = rethrow,
): U | Promise<U> {
  try {
    const value = work();
    return value instanceof Promise ? value.then(done).catch(failed) : done(value);
  } catch (error) {
    return failed(error);
  }
}
