/**
 * Typed, described properties, and introspection from declarations alone.
 *
 * @module
 */
export { getProperty, readOptions, setProperties, setProperty, watchProperty } from './access.js';
export type { ValueForm } from './access.js';
export type { PropertyListener } from './changes.js';
export { addField } from './construct.js';
export type {
  AliasDeclaration,
  ChildDeclaration,
  KeysLike,
  NoStrays,
  ObjectClass,
  ObjectDeclaration,
  ObjectOptions,
  OptionsOf,
  PropertyDeclarations,
  PropertyValue,
  PropertyValues,
  ValueDeclaration,
} from './declarations.js';
export { PropertyDefaults } from './defaults.js';
export { defineObject } from './define-object.js';
export { parseJson, stringifyJson } from './json.js';
export type { Json, JsonObject } from './json.js';
export { describeType, listProperties } from './schema.js';
export type { PropertySchema, TypeSchema } from './schema.js';
export type { Access, Family, Property } from './table.js';
export type { Notation } from './values/notation.js';
export type { IntegerType } from './values/scalars.js';
export { t } from './values/t.js';
export type { ChildType, MemberValue, StructValue } from './values/t.js';
export type { Infer, StandardSchema, StructMember, ValueKind, ValueType } from './values/value-type.js';
