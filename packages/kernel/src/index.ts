/**
 * Types, interfaces, checked casts, a registry, and a tree of objects with explicit lifetimes.
 *
 * @module
 */
export { cast, is, tryCast } from './cast.js';
export { Container } from './container.js';
export { defineInterface, defineType } from './define.js';
export type { Derived, Implemented, InterfaceDeclaration, TypeDeclaration } from './define.js';
export { checkKeys, QomError, suggest } from './errors.js';
export { isFinalized, runAll } from './lifetime.js';
export { create, QomObject } from './object.js';
export { descendants, resolve, tryResolve } from './paths.js';
export { givesWay, giveWay } from './precedence.js';
export { Registry } from './registry.js';
export { isSubtype, isType, typeInfo } from './type-info.js';
export type { Class, Interface, Type, TypeInfo } from './type-info.js';
