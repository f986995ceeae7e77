import { defineType } from './define.js';
import { QomObject } from './object.js';

/** An object that only holds children, like a folder. */
export class Container extends defineType(QomObject, {
  name: 'container',
  description: 'Holds other objects, like a folder',
}) {}
