import { Chardev } from '@qom/devices';
import { defineObject } from '@qom/properties';

/** The most that waits while the page draws what came before. Beyond it, the guest waits. */
const CAPACITY = 16_384;

/** The guest's console. It has one piece of output on its way to the page at a time, so a flood cannot bury it. */
export class PageConsole extends defineObject(Chardev, {
  name: 'chardev-page',
  description: 'The console on this page',
}) {
  #bytes: number[] = [];
  #show: ((bytes: Uint8Array) => void) | undefined;
  #isDrawing = false;

  /** Starts giving output to `show`. The page answers each piece with {@link PageConsole.drawn}. */
  showWith(show: (bytes: Uint8Array) => void): void {
    this.#show = show;
    this.#flush();
  }

  /** Says that the page is ready for more. */
  drawn(): void {
    this.#isDrawing = false;
    this.#flush();
  }

  protected send(byte: number): boolean {
    if (this.#bytes.length === CAPACITY) return false;
    if (this.#bytes.push(byte) === 1) queueMicrotask(() => this.#flush());
    return true;
  }

  #flush(): void {
    const bytes = this.#bytes;
    if (!this.#show || this.#isDrawing || bytes.length === 0 || this.finalized) return;
    [this.#bytes, this.#isDrawing] = [[], true];
    this.#show(Uint8Array.from(bytes));
    if (bytes.length === CAPACITY) this.resumeOutput();
  }
}
