// Builds the machine that a snapshot is of, so that a file from the command opens with no settings.
import { addWire, describeSnapshot, Drive, loadSnapshot, WireDevice } from '@qom/devices';
import type { Machine, SnapshotDescription, WireOptions } from '@qom/devices';
import { is, typeInfo } from '@qom/kernel';
import { addDevice } from '@qom/monitor';
import { listProperties, stringifyJson, type JsonObject } from '@qom/properties';
import type { Setup } from '../common/model.js';
import { boardName, build, DISK, listBoards, type Built } from './build.js';

type Saved = SnapshotDescription['devices'][number];

const PERIPHERAL = /^\/machine\/peripheral(?:\/([^/]+)|-anon\/[^/]+)$/;

const withoutNulls = (values: JsonObject): JsonObject =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null));

function plugSaved(machine: Machine, { path, type, properties }: Saved): void {
  const id = PERIPHERAL.exec(path)![1] as string | undefined;
  if (type === typeInfo(WireDevice).name)
    return void addWire(machine, { ...(properties as unknown as WireOptions), id });
  if (!machine.types.has(type))
    throw new Error(`It has a device of the type '${type}'. Plug that in from the editor first.`);
  // A snapshot records no links. The one that can be guessed is to the disk.
  const link = listProperties(machine.types.get(type)).find((each) => each.type.target === Drive);
  const disk = machine.objects.children.get(DISK);
  const drive = link && is(disk, Drive) && !disk.user && { [link.name]: DISK };
  if (link && !drive) throw new Error("It has a disk. Choose that image under 'Set up' first.");
  addDevice(machine, { values: { ...withoutNulls(properties), ...drive, driver: type, id }, form: 'json' });
}

/** A snapshot does not say in what order its devices came, so one that is refused is tried again after the rest. */
function plugAll(machine: Machine, waiting: readonly Saved[]): void {
  const errors: unknown[] = [];
  const refused = waiting.filter((saved) => {
    try {
      plugSaved(machine, saved);
      return false;
    } catch (error) {
      return errors.push(error);
    }
  });
  if (refused.length === 0) return;
  if (refused.length === waiting.length) throw errors[0];
  plugAll(machine, refused);
}

/** Builds a machine for a snapshot and loads it. The disk, a board file and the user's types are those of `present`. */
export async function restore(snapshot: Uint8Array, present: Setup): Promise<[Built, Setup]> {
  const { machine: type, devices } = describeSnapshot(snapshot);
  const board = boardName(type);
  const isBuiltIn = listBoards().some(({ name }) => name === board);
  if (!isBuiltIn && present.board !== board)
    throw new Error(`It is of the board '${board}'. Choose that one's file under 'Set up' first.`);
  const setup: Setup = {
    board,
    boardFiles: present.board === board ? present.boardFiles : undefined,
    options: stringifyJson(withoutNulls(devices.find(({ path }) => path === '/machine')?.properties ?? {})),
    disk: present.disk,
    plugin: present.plugin,
  };
  const peripherals = devices
    .filter(({ path }) => PERIPHERAL.test(path))
    .sort((a, b) => a.path.localeCompare(b.path, 'en', { numeric: true }));
  const built = await build(setup, (machine, exported) => {
    plugAll(machine, peripherals);
    return exported && [...machine.devices].find((device) => is(device, exported.device));
  });
  try {
    loadSnapshot(built.machine, snapshot);
  } catch (error) {
    built.machine.dispose();
    throw error;
  }
  return [built, { ...setup, plugin: built.own && setup.plugin }];
}
