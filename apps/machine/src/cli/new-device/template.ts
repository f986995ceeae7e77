/** What a new device is called. Neither name holds anything that would need escaping. */
export interface Names {
  /** Its type's name, which is also that of its folder and its file. */
  readonly name: string;
  readonly className: string;
}

/** The part of a new project that depends on the device's bus. */
export interface Template {
  /** What it is, as in "a PCI device". */
  readonly kind: string;
  /** The packages of ours that it needs besides `@qom/devices`. */
  readonly packages: readonly string[];
  /** The options that put it on the `virt` board. */
  options(names: Names): string;
  device(names: Names): string;
  tests(names: Names): string;
}
