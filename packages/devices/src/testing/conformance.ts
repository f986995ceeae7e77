import { QomError, typeInfo } from '@qom/kernel';
import type { Device } from '../device/device.js';
import { benchOf } from '../device/test-bench.js';
import type { Machine } from '../machine/machine.js';
import { loadSnapshot } from '../snapshot/load.js';
import { saveSnapshot } from '../snapshot/save.js';
import { checkOptions } from '../support/arguments.js';
import { compare, copySurvivors } from './comparison.js';
import { undeclaredFields } from './fields.js';
import { familyOf, mount, prepare, Rig, type DeviceClass, type MountOptions } from './rig.js';
import { chooseMove, seeded, type Action } from './steps.js';
import { watchStrayHooks } from './stray-hooks.js';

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

/** Takes a step. A board that it powers off is reset, since it would run no more and no snapshot says so. */
function takeOn({ device, machine }: Rig, take: () => unknown): unknown {
  const answer = take();
  if (device === machine && machine.status === 'shutdown') machine.reset();
  return answer;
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
      return String(takeOn(rig, take));
    });
    if (answers.some((answer) => answer !== answers[0]))
      throw new Error(`The answers were ${answers.join(' and ')}.`);
    for (const other of rigs.slice(1)) compare(rigs[0].device, other.device);
  }
}

type Check = (trial: Trial<DeviceClass>) => void;

const neverThrows: Check = (trial) => {
  const rig = trial.mount();
  for (const seed of trial.seeds) trial.step(seed, rig);
};

const callsItsHooks: Check = (trial) => {
  const rig = trial.mount();
  const reports = familyOf(rig.device).map(watchStrayHooks);
  if (reports.every((report) => report().length === 0)) return;
  for (const seed of trial.seeds) trial.step(seed, rig);
  rig.machine.reset();
  const strays = reports.flatMap((report) => report());
  trial.history = [];
  if (strays.length > 0) throw new Error(strays.join(' '));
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
    // What survives may bear on what a reset does, so the fresh device is reset with it in place.
    if (copySurvivors(used.device, device)) machine.reset();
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
    if (copy === dirty) takeOn(dirty, chooseMove(dirty, trial.given.actions ?? [], ~seed)[1]);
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
  const isBoard = (device as Device) === machine;
  const rig = new Rig(machine, device);
  for (const seed of trial.seeds) trial.step(seed, rig);
  // This goes around the rule that some buses cannot be changed once a guest has powered off.
  if (isBoard) machine.unrealize();
  else machine._remove(device);
  for (const [what, count] of Object.entries(footprint(machine))) {
    if (count !== before[what])
      throw new Error(`The machine had ${before[what]} ${what}, and now has ${count}.`);
  }
  if (isBoard) machine.dispose();
  if (!device.finalized) throw new Error('Something still holds a reference to the device.');
};

const CHECKS: Record<string, Check> = {
  'random accesses never throw': neverThrows,
  'every method that is named like a hook is called': callsItsHooks,
  'no mutable field is missing from the declared state': declaresItsState,
  'a cold reset equals a fresh device': resetsToFresh,
  'restoring at any point changes no later answer': restoresAnywhere,
  'unplugging leaves no port, timer or wire': unplugsCleanly,
};

/**
 * Exercises a device or a board with seeded random accesses, input changes and steps of time, and checks six rules:
 * nothing throws; no hook is misnamed; every field that changes is declared, on its buses too; a cold reset equals
 * a fresh device; restoring a snapshot at any point changes no later answer; and unplugging leaves nothing behind.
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
      const steps = trial.history.length > 0 ? `\n  Last steps: ${trial.history.join('; ')}` : '';
      faults.push(`- ${rule}: ${(error as Error).message}${steps}`);
      // The other checks take the same steps, and would only repeat this one's error.
      if (check === neverThrows) break;
    }
  }
  if (faults.length === 0) return;
  const message = `${type.name || typeInfo(type).name} breaks these rules (seed ${options.seed ?? 1}):\n${faults.join('\n')}`;
  throw new QomError('not-conformant', message, { cause: errors[0] });
}
