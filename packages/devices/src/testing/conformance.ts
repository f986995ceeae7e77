import { RamRegion, type Region } from '@qom/ioport';
import { QomError, typeInfo } from '@qom/kernel';
import { stringifyJson } from '@qom/properties';
import { checkOptions } from '../support/arguments.js';
import type { Device } from '../device/device.js';
import { layoutOf } from '../device/layout.js';
import type { Machine } from '../machine/machine.js';
import { membersOf } from '../device/parts.js';
import { benchOf } from '../device/test-bench.js';
import { asJson } from '../snapshot/blobs.js';
import { loadSnapshot } from '../snapshot/load.js';
import { captureState, saveSnapshot } from '../snapshot/save.js';
import { undeclaredFields } from './fields.js';
import { familyOf, mount, prepare, regionsOf, Rig, type DeviceClass, type MountOptions } from './rig.js';
import { chooseMove, seeded, type Action } from './steps.js';

/** How {@link checkConformance} exercises a device. */
export interface ConformanceOptions<C extends DeviceClass> {
  /** The device's options. It is mounted many times, so give a function if they hold objects. */
  readonly options?: MountOptions<C>;
  /** Chooses the steps; 1 unless given. */
  readonly seed?: number;
  /** How many steps each check takes; 300 unless given. */
  readonly steps?: number;
  /** More kinds of step, such as a key press or a driver's set-up sequence. Each uses only its arguments. */
  readonly actions?: readonly Action<InstanceType<C>>[];
}

/** One run of the checks. */
class Trial<C extends DeviceClass> {
  readonly seeds: number[];
  /** The latest steps, for the report. */
  history: string[] = [];

  constructor(
    readonly type: C,
    readonly given: ConformanceOptions<C>,
  ) {
    const random = seeded(given.seed ?? 1);
    this.seeds = Array.from({ length: given.steps ?? 300 }, () => random(2 ** 32));
  }

  mount(): Rig<InstanceType<C>> {
    return mount(this.type, this.given.options);
  }

  /** Takes one step on each rig, and throws unless all give the same answer and are left in the same state. */
  step(seed: number, ...rigs: Rig<InstanceType<C>>[]): void {
    const answers = rigs.map((rig, i) => {
      const [description, take] = chooseMove(rig, this.given.actions ?? [], seed);
      if (i === 0) this.history = [...this.history.slice(-7), description];
      return String(take());
    });
    if (answers.some((answer) => answer !== answers[0]))
      throw new Error(`The answers were ${answers.join(' and ')}.`);
    for (const other of rigs.slice(1)) compare(rigs[0].device, other.device);
  }
}

const placesOf = ({ mappings }: Region): string =>
  mappings
    .map(({ space, base }) => `${space.kind} 0x${base.toString(16)}`)
    .sort()
    .join(' and ') || 'no address';

function comparePlaces(a: Device, b: Device): void {
  const others = regionsOf(b);
  regionsOf(a).forEach((region, i) => {
    const [one, other] = [region, others[i]].map(placesOf);
    if (one !== other) throw new Error(`${region} is at ${one}, not ${other}.`);
  });
}

function compare(a: Device, b: Device): void {
  const others = familyOf(b);
  familyOf(a).forEach((device, i) => {
    const [mine, theirs] = [captureState(device), captureState(others[i])];
    for (const field of Object.keys(mine)) {
      const [one, other] = [mine[field], theirs[field]].map((saved) => stringifyJson(asJson(saved)));
      if (one !== other)
        throw new Error(`'${field}' of ${device} is ${one.slice(0, 200)}, not ${other.slice(0, 200)}.`);
    }
  });
  comparePlaces(a, b);
}

type Check = (trial: Trial<DeviceClass>) => void;

const neverThrows: Check = (trial) => {
  const rig = trial.mount();
  for (const seed of trial.seeds) trial.step(seed, rig);
};

const declaresItsState: Check = (trial) => {
  const rig = trial.mount();
  const before = undeclaredFields(rig.device);
  for (const seed of trial.seeds) {
    trial.step(seed, rig);
    for (const [field, contents] of undeclaredFields(rig.device)) {
      if (contents !== before.get(field))
        throw new Error(`${field} changed, but is not in 'state' or 'derived'.`);
    }
  }
};

/** Gives a fresh device what a reset is meant to keep. */
function copySurvivors(from: Device, to: Device): void {
  const [targets, memories] = [familyOf(to), regionsOf(to)];
  familyOf(from).forEach((device, i) => {
    for (const cell of layoutOf(device).cells) {
      if (cell.survives === 'any') cell.set(membersOf(targets[i]), cell.get(membersOf(device)));
    }
  });
  regionsOf(from).forEach(
    (region, i) => region instanceof RamRegion && (memories[i] as RamRegion).load(region.bytes),
  );
}

/** How many steps are taken between resets. */
const RESET_EVERY = 30;

const resetsToFresh: Check = (trial) => {
  const used = trial.mount();
  let fresh: Rig[] = [];
  trial.seeds.forEach((seed, i) => {
    trial.step(seed, used, ...fresh);
    if ((i + 1) % RESET_EVERY !== 0 && i + 1 < trial.seeds.length) return;
    for (const device of familyOf(used.device))
      for (const input of device._life.parts.inputs) input.drive(false);
    const [machine, device] = prepare(trial.type, trial.given.options);
    machine.clock.advanceTo(used.clock.now);
    fresh = [new Rig(machine, device)];
    const keeps = familyOf(device).some((each) =>
      layoutOf(each).cells.some(({ survives }) => survives === 'any'),
    );
    copySurvivors(used.device, device);
    machine.ram.load(used.machine.ram.bytes);
    // What survives may bear on what a reset does, so the fresh device is reset with it in place.
    if (keeps) machine.reset();
    trial.history.push('cold reset');
    used.machine.reset();
    compare(used.device, device);
    for (const each of [used.device, device]) benchOf(each)?.start?.(each);
  });
};

const restoresAnywhere: Check = (trial) => {
  const original = trial.mount();
  // Restoring alternates between a new machine and one that is in some other state.
  const dirty = trial.mount();
  let copy = trial.mount();
  trial.seeds.forEach((seed, i) => {
    trial.step(seed, original, copy);
    const snapshot = saveSnapshot(copy.machine);
    copy = i % 2 ? dirty : trial.mount();
    if (copy === dirty) chooseMove(dirty, trial.given.actions ?? [], ~seed)[1]();
    loadSnapshot(copy.machine, snapshot);
    compare(original.device, copy.device);
  });
};

function footprint(machine: Machine): Record<string, number> {
  const parts = [machine, ...machine.devices].map((device) => device._life.parts);
  return {
    'port mappings': machine.ports.mappings.length,
    'memory mappings': machine.memory.mappings.length,
    timers: machine.clock.pendingTimers,
    devices: machine.devices.size,
    'wires in': parts.flatMap(({ inputs }) => inputs.flatMap((line) => line.sources)).length,
    'wires out': parts.flatMap(({ outputs }) => outputs.flatMap((line) => line.targets)).length,
  };
}

const unplugsCleanly: Check = (trial) => {
  const [machine, device] = prepare(trial.type, trial.given.options);
  const before = footprint(machine);
  const rig = new Rig(machine, device);
  for (const seed of trial.seeds) trial.step(seed, rig);
  // This goes around the rule that some buses cannot be changed once a guest has powered off.
  machine._remove(device);
  for (const [what, count] of Object.entries(footprint(machine))) {
    if (count !== before[what])
      throw new Error(`The machine had ${before[what]} ${what}, and now has ${count}.`);
  }
  if (!device.finalized) throw new Error('Something still holds a reference to the device.');
};

const CHECKS: Record<string, Check> = {
  'random accesses never throw': neverThrows,
  'no mutable field is missing from the declared state': declaresItsState,
  'a cold reset equals a fresh device': resetsToFresh,
  'restoring at any point changes no later answer': restoresAnywhere,
  'unplugging leaves no port, timer or wire': unplugsCleanly,
};

/**
 * Exercises a device with seeded random accesses, input changes and steps of time, and checks five rules:
 * nothing throws; every field that changes is declared; a cold reset equals a fresh device; restoring a
 * snapshot at any point changes no later answer; and unplugging leaves nothing behind.
 *
 * @throws `not-conformant`, with each broken rule and the steps that led to it.
 */
export function checkConformance<C extends DeviceClass>(type: C, options: ConformanceOptions<C> = {}): void {
  checkOptions(options, ['options', 'seed', 'steps', 'actions'], 'checkConformance');
  const faults: string[] = [];
  const errors: unknown[] = [];
  for (const [rule, check] of Object.entries(CHECKS)) {
    const trial = new Trial(type, options);
    try {
      check(trial as unknown as Trial<DeviceClass>);
    } catch (error) {
      errors.push(error);
      faults.push(
        `- ${rule}: ${(error as Error).message}\n  Last steps: ${trial.history.join('; ') || 'none'}`,
      );
      // The other checks take the same steps, and would only repeat this one's error.
      if (check === neverThrows) break;
    }
  }
  if (faults.length === 0) return;
  const message = `${type.name || typeInfo(type).name} breaks these rules (seed ${options.seed ?? 1}):\n${faults.join('\n')}`;
  throw new QomError('not-conformant', message, { cause: errors[0] });
}
