const pending = new Set<{ flush(): void }>();

/** Flushes every batch now. A session does this before it replies, so a client sees what its request has caused. */
export function flushBatches(): void {
  for (const batch of pending) {
    pending.delete(batch);
    batch.flush();
  }
}

/** Has gathered output flushed before the process next waits for anything. */
export function flushSoon(batch: { flush(): void }): void {
  if (pending.size === 0) process.nextTick(flushBatches);
  pending.add(batch);
}
