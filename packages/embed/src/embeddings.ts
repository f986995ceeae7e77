import { Borrowed } from './borrowed.js';
import type { Embedding } from './embed.js';

/** For members that may take no new field. */
const sealed = new WeakMap<object, Embedding>();

/**
 * Where each member is held. It is a private field on the member: as invisible as a `WeakMap` entry,
 * and without the garbage collector's work for one, which was a quarter of the time to build a machine.
 */
export class Embeddings extends Borrowed {
  #place: Embedding;

  private constructor(member: object, place: Embedding) {
    super(member);
    this.#place = place;
  }

  static get(member: object): Embedding | undefined {
    return #place in member ? member.#place : sealed.get(member);
  }

  static set(member: object, place: Embedding): void {
    if (#place in member) member.#place = place;
    else if (Object.isExtensible(member)) new Embeddings(member, place);
    else sealed.set(member, place);
  }
}
