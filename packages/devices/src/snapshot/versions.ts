import type { QomObject } from '@qom/kernel';
import { listProperties, type Json } from '@qom/properties';
import { layoutOf, type Level } from '../device/layout.js';
import { asJson } from './blobs.js';
import { tooNew } from './errors.js';
import type { Saved, SavedObject } from './index-schema.js';

export function record(json: Json, what: string): Saved {
  if (typeof json === 'object' && json !== null && !Array.isArray(json)) return json as Saved;
  throw new Error(`Its ${what} must be an object.`);
}

const versionIn = (saved: SavedObject, { type }: Level): number | undefined =>
  saved.versions.find((level) => level.type === type)?.version;

/** Refuses an object that a later release saved. */
export function checkVersions(object: QomObject, saved: SavedObject): void {
  for (const level of layoutOf(object).levels) {
    const from = versionIn(saved, level);
    if (from! > level.version)
      throw tooNew(
        `the state of '${level.type}' is version ${from}, and this one reads up to ${level.version}.`,
      );
  }
}

/** Brings saved state up to the object's versions. */
export function migrate(object: QomObject, saved: SavedObject): Saved {
  let state = record(saved.state, 'state');
  for (const level of layoutOf(object).levels) {
    for (let from = versionIn(saved, level) ?? level.version; from < level.version; from++) {
      const step = level.migrations[from];
      if (step) state = record(step(asJson(state) as Saved), 'migrated state');
    }
  }
  return state;
}

/** Whether an object's declaration says that a child, a region or a property came after the object was saved. */
export function isNewer(object: QomObject, saved: SavedObject, name: string): boolean {
  const stem = name.replace(/\[\d+]$/, '');
  const property = listProperties(object.constructor as typeof QomObject).find((each) => each.name === name);
  const spellings = [name, stem, stem === name ? property?.field : `${stem}[*]`];
  return layoutOf(object).levels.some((level) =>
    Object.entries(level.added).some(
      ([version, names]) =>
        Number(version) > (versionIn(saved, level) ?? 1) && names.some((each) => spellings.includes(each)),
    ),
  );
}
