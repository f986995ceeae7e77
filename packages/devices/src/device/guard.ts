import type { AccessGuard } from '@qom/ioport';
import { callOuts } from '../support/listeners.js';
import { hex } from '../support/names.js';

/** How deeply a device's handlers may nest, well within the host's stack. */
const MAX_NESTING = 200;

/** The depth of call-outs at which the innermost transfer of a `Dma` began. It is -1 between calls. */
let transferring = -1;

/**
 * Keeps DMA out of a device whose handler is running. An access to memory is taken for DMA if nothing has
 * been called out to since that handler began. Other re-entry, as by an interrupt's listener, is only bounded.
 */
export class Guard implements AccessGuard {
  /** How many handlers are running, plus one while a refusal is remembered. */
  private depth = 0;
  /** The depth of call-outs at which the innermost handler began, and then those of the outer ones. */
  private level = 0;
  private outer: number[] | undefined = undefined;
  private logged = false;
  /** Refuses everything until the outermost handler returns, so that a loop which branches still ends. */
  private shut = false;

  constructor(private readonly owner: { guestError(message: string): void }) {}

  enter(space: 'ports' | 'memory'): boolean {
    if (this.depth !== 0) return this.reenter(space);
    this.depth = 1;
    this.level = callOuts.depth;
    return true;
  }

  leave(): void {
    if (--this.depth !== 0) this.unnest();
  }

  refused(region: string, offset: number, isWrite: boolean): void {
    if (this.logged) return;
    this.logged = true;
    this.depth++;
    const access = `${isWrite ? 'A write to' : 'A read of'} ${region}+${hex(offset)}`;
    this.owner.guestError(`${access} came back to the device while it was busy, and was refused`);
  }

  /** Counts a transfer of the device's own as a handler, until `endTransfer` is given the result. */
  beginTransfer(): number {
    if (this.depth === 0) this.enter('memory');
    else this.nest();
    const outer = transferring;
    transferring = callOuts.depth;
    return outer;
  }

  endTransfer(outer: number): void {
    transferring = outer;
    this.leave();
  }

  private reenter(space: 'ports' | 'memory'): boolean {
    this.shut ||= this.depth >= MAX_NESTING;
    const level = callOuts.depth;
    if (this.shut || transferring === level || (space === 'memory' && this.level === level)) return false;
    this.nest();
    return true;
  }

  private nest(): void {
    (this.outer ??= []).push(this.level);
    this.level = callOuts.depth;
    this.depth++;
  }

  private unnest(): void {
    if (this.outer?.length) return void (this.level = this.outer.pop()!);
    this.depth = 0;
    this.logged = this.shut = false;
  }

  /** Refuses every access from now on, in silence. A handler that is running may still finish. */
  close(): void {
    this.outer = new Array<number>(this.depth).fill(0);
    this.depth += MAX_NESTING;
    this.logged = this.shut = true;
  }
}
