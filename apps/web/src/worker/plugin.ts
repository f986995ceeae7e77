// Runs the user's module. This file is loaded when it is first needed.
import * as devices from '@qom/devices';
import * as chips from '@qom/devices/chips';
import * as testing from '@qom/devices/testing';
import * as embed from '@qom/embed';
import * as i2c from '@qom/i2c';
import * as ioport from '@qom/ioport';
import * as kernel from '@qom/kernel';
import * as machine from '@qom/machine';
import * as monitor from '@qom/monitor';
import * as pci from '@qom/pci';
import * as properties from '@qom/properties';
import * as resettable from '@qom/resettable';
import * as riscv from '@qom/riscv';
import * as virtio from '@qom/virtio';
import type { Plugin } from '../common/model.js';

const MODULES = new Map<string, object>(
  Object.entries({
    ...{ devices, embed, i2c, ioport, kernel, machine, monitor, pci, properties, resettable, riscv, virtio },
    'devices/chips': chips,
    'devices/testing': testing,
  }).map(([name, module]) => [`@qom/${name}`, module]),
);

/** What the user's module exports. */
export interface Exported {
  readonly types: readonly kernel.Type[];
  readonly declarations: readonly (monitor.Command | monitor.MonitorEvent)[];
  /** The device to plug in: the last that a user could create. */
  readonly device: testing.DeviceClass;
}

function importPackage(name: string): object {
  const module = MODULES.get(name);
  if (!module) {
    const hint = kernel.suggest(name, MODULES.keys());
    throw new Error(`Cannot import '${name}': only the @qom packages are here.${hint}`);
  }
  return new Proxy(module, {
    get(_, key: string) {
      if (key === '__esModule') return true;
      if (typeof key !== 'string' || key in module) return Reflect.get(module, key);
      throw new Error(`'${name}' has no export '${key}'.${kernel.suggest(key, Object.keys(module))}`);
    },
  });
}

function isPluggable(type: kernel.Type): boolean {
  const { abstract, userCreatable } = kernel.typeInfo(type);
  return kernel.isSubtype(type, devices.Device) && userCreatable && !abstract;
}

/** Runs the module afresh. */
export async function loadPlugin({ code }: Plugin): Promise<Exported> {
  // The wrapper shares the first line, so that a stack has the editor's line numbers.
  const text = `export default async (require, exports) => {${code}\n};`;
  const url = URL.createObjectURL(new Blob([text], { type: 'text/javascript' }));
  const exports: Record<string, unknown> = {};
  try {
    await (await import(/* @vite-ignore */ url)).default(importPackage, exports);
  } finally {
    URL.revokeObjectURL(url);
  }
  const values = Object.values(exports).flat();
  const types = values.filter(kernel.isType);
  const device = types.findLast(isPluggable) as testing.DeviceClass | undefined;
  if (!device)
    throw new Error("The module exports no device. Write 'export class Name extends defineDevice(...) {}'.");
  const declarations = values.filter((value) => monitor.isCommand(value) || monitor.isEvent(value));
  return { types, declarations, device };
}

/** Runs the conformance check on the module's device, and gives that type's name. */
export async function checkPlugin(plugin: Plugin): Promise<string> {
  const { device } = await loadPlugin(plugin);
  const { values, form } = monitor.parseOptions(plugin.options);
  const given = Object.entries(values).filter(([name]) => name !== 'id' && name !== 'bus');
  const options = properties.readOptions(device, Object.fromEntries(given), form);
  testing.checkConformance(device, { options });
  return kernel.typeInfo(device).name;
}
